namespace QuietField.Broadband.Supervision;

/// <summary>The stage of supervision, as an engine sees it.</summary>
internal interface ISupervisor
{
    /// <summary>The most gain that the output may have: 0 while it is muted.</summary>
    double Gain { get; }

    /// <summary>The largest magnitude that a drive may have.</summary>
    double Peak => double.PositiveInfinity;

    bool IsPaused { get; }

    /// <summary>Takes one tick. Returns whether control was found to be louder than none.</summary>
    /// <param name="now">A multiple of the tick.</param>
    /// <param name="lag">How far the errors may be behind that.</param>
    /// <param name="intent">What the controller means to do.</param>
    bool Observe(long now, int lag, Intent intent);

    /// <summary>
    /// Stays muted for a pause, as after the last strike. It is for a filter that cannot be restarted.
    /// </summary>
    void Pause();

    void Clear();

    void SaveOrRestore(SavedState state);
}
