namespace QuietField.Narrowband;

/// <summary>What the parts of a controller tell each other about the present frame, lane by lane.</summary>
internal struct Frame<TV>
    where TV : unmanaged
{
    /// <summary>μ₀ over the largest curvature.</summary>
    public TV Rate;

    /// <summary>‖x‖².</summary>
    public TV ReferencePower;

    /// <summary>‖Gy‖² before the gate.</summary>
    public TV AntiNoisePower;

    public TV DrivePower;

    public TV ErrorPower;

    /// <summary>The mask of lanes that may adapt on this frame.</summary>
    public TV Usable;

    /// <summary>The share of W·x that is played.</summary>
    public TV Gate;

    /// <summary>1/‖x‖² in the usable lanes, and 0 in the others.</summary>
    public TV InversePower;

    /// <summary>μ.</summary>
    public TV Step;
}
