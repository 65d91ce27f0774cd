using QuietField.Signals;

namespace QuietField.Simulation;

/// <summary>
/// The world that a streaming controller acts on, a block at a time: <see cref="Sense"/>, <see cref="Play"/>, and then
/// <see cref="AddErrorNoise"/>.
/// </summary>
internal interface IPlant
{
    /// <summary>The error microphones, and then whatever else is listened to.</summary>
    int Receivers { get; }

    /// <summary>The most samples that the next block may have.</summary>
    long Clearance { get; }

    /// <summary>The true secondary path now; during a cross-fade, the one that it leads to.</summary>
    Responses SecondaryPath { get; }

    /// <summary>The sources' signals in the latest block.</summary>
    SampleBlock Sources { get; }

    /// <summary>What a tachometer gives; null if there is none.</summary>
    ShaftSpeed? Speed => null;

    /// <summary>The part of the latest block's noise that no reference hears; null if there is none.</summary>
    SampleBlock? OtherSound { get; }

    /// <summary>Gives a block's references as a controller gets them, and the noise at the receivers.</summary>
    void Sense(SampleBlock references, SampleBlock noise);

    /// <summary>Plays that block's drives, and gives their sound at the receivers.</summary>
    void Play(SampleBlock drives, SampleBlock antiNoise);

    /// <summary>Adds the error microphones' own noise.</summary>
    void AddErrorNoise(SampleBlock errors);
}
