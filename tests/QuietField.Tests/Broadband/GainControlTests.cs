using QuietField.Broadband.Playback;

namespace QuietField.Tests.Broadband;

/// <summary>The governor and the ledger on their own, fed with numbers.</summary>
public class GainControlTests
{
    private const int TicksPerSecond = 125;

    [Fact]
    public void NoiseWithinTheLimitIsLeftAlone() =>
        Assert.All(Play(new(TicksPerSecond, 1), _ => 1, 500).Gains, gain => Assert.Equal(1, gain));

    [Fact]
    public void ABriefExcessThatTheSecondCanAffordIsLeftAlone() =>
        Assert.All(Play(new(TicksPerSecond, 1), tick => tick is >= 300 and < 303 ? 2 : 0.9, 600).Gains, gain =>
            Assert.Equal(1, gain)
        );

    [Theory]
    [InlineData(1.5)]
    [InlineData(4)]
    [InlineData(100)]
    public void ALastingExcessIsHeldBelowTheBrakeAndThenReleased(double excess)
    {
        var (gains, radiated) = Play(new(TicksPerSecond, 1), tick => tick is >= 250 and < 1000 ? excess : 0.8, 1400);
        Assert.InRange(radiated[500..1000].Average(), 0.97, EnergyWindow.Ceiling);
        Assert.Equal(1, gains[^1]);
    }

    [Fact]
    public void HeadroomIsGivenUpOnlyWhereTheGovernorIsBusyAndRadiationIsCheap()
    {
        double Headroom(double excess, double price)
        {
            var gainControl = new GainControl(TicksPerSecond, 1);
            Play(gainControl, _ => excess, 2000);
            gainControl.WeighHeadroom(seconds: 10, antiNoise: 1, price);
            return gainControl.Headroom;
        }

        Assert.Equal(1, Headroom(1, price: 1e-3));
        Assert.InRange(Headroom(1.3, price: 1e-3), 0.8, 0.9);
        Assert.InRange(Headroom(1.3, price: 100), 0.99, 1);
    }

    /// <summary>A spender that takes all the room there is, in bursts, against references that jump.</summary>
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void TheLedgerLetsAGreedySpenderReachItsCeilingAndNoMore(int seed)
    {
        const int Second = 400;
        const int Wait = 16;
        var random = new Random(seed);
        int taps = 10 * seed * seed;
        var window = new EnergyWindow(Second, taps, reach: 0, Wait);
        double[] allowed = new double[20 * Second];
        double[] spent = new double[allowed.Length];
        double level = 1;
        bool spends = true;
        for (int n = 0; n < allowed.Length; n++)
        {
            level = random.Next(300) == 0 ? Math.Pow(10, random.Next(-4, 5)) : level;
            spends ^= random.Next(500) == 0;
            allowed[n] = level * random.NextDouble();
            spent[n] = spends ? Math.Max(0, window.Room(allowed[n])) : 0;
            window.Spend(allowed[n], spent[n]);
            if (n % Wait == Wait - 1)
            {
                window.Book(spent.AsSpan(n + 1 - Wait, Wait));
            }
        }

        Assert.InRange(
            SlidingMeter.WorstSecond(spent, allowed, Second, taps),
            EnergyWindow.Ceiling - 0.01,
            EnergyWindow.Ceiling + 1e-6
        );
    }

    /// <summary>Each tick is allowed 1, and wants what a function says. The gain ramps, as the output's does.</summary>
    private static (double[] Gains, double[] Radiated) Play(
        GainControl gainControl,
        Func<int, double> wanted,
        int ticks
    )
    {
        double[] gains = new double[ticks];
        double[] radiated = new double[ticks];
        for (int tick = 0; tick < ticks; tick++)
        {
            gains[tick] = gainControl.Gain;
            radiated[tick] = wanted(tick) * Math.Pow((gains[tick] + gains[Math.Max(0, tick - 1)]) / 2, 2);
            gainControl.Decide(new(1, radiated[tick], wanted(tick)), limiterWaste: 0);
        }

        return (gains, radiated);
    }
}
