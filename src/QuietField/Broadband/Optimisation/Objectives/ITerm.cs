using QuietField.Numerics;

namespace QuietField.Broadband.Optimisation;

/// <summary>One term of the Lagrangian: eᴴ·Ω·e, a weighted power of the error at some places.</summary>
internal interface ITerm
{
    Places Places { get; }

    /// <summary>Whether Ω is not 0. A limit that does not bind is left out.</summary>
    bool IsActive { get; }

    /// <summary>Whether Ω is the identity.</summary>
    bool IsUnweighted { get; }

    /// <summary>
    /// Multiplies one tile of errors by Ω. It has one column, or one for each reference or loudspeaker.
    /// </summary>
    void Weigh(int tile, Spectra errors);
}
