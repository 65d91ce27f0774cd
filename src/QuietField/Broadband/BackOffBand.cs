namespace QuietField.Broadband;

/// <summary>
/// A band of frequencies, and how far a controller has backed off there because its model proved wrong.
/// </summary>
/// <param name="From">The lower edge, in hertz.</param>
/// <param name="To">The upper edge.</param>
/// <param name="Regularization">
/// What is added to γ, as a share of the model's mean gain in the band: 0 where the model is trusted, and 1 or more
/// where little control is left.
/// </param>
public readonly record struct BackOffBand(double From, double To, double Regularization);
