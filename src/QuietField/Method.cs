namespace QuietField;

/// <summary>How a controller treats the power ε = yᴴAy that its loudspeakers radiate.</summary>
public enum Method
{
    /// <summary>Normalised least mean squares, which ignores radiation.</summary>
    Nlms,

    /// <summary>
    /// NLMS with λ·ε added to the cost. It meets its aim only after convergence, and only for one noise field.
    /// </summary>
    Penalty,

    /// <summary>
    /// NLMS on the manifold WᴴAW = C·I, so that ε = C‖x‖² throughout (Kojima et al., arXiv 2306.08855).
    /// </summary>
    Riemannian,

    /// <summary>
    /// NLMS within WᴴAW ⪯ C·I, so that ε ≤ C‖x‖² throughout. It starts silent and radiates only what helps.
    /// </summary>
    Budget,

    /// <summary>
    /// The textbook normalised filtered-x LMS, as a baseline. It ignores radiation. At one frequency it is
    /// <see cref="Nlms"/>; in broadband, <see cref="Nlms"/> is a far more elaborate algorithm.
    /// </summary>
    Fxlms,
}
