using QuietField.Broadband;

namespace QuietField.Tests.Broadband;

/// <summary>The guards on their own, at 100 ticks a second. Without control, error and reference are both 1.</summary>
public class SupervisorTests
{
    private readonly Supervisor _guards = new(sampleRate: 1000, tick: 10, ringing: 50);
    private readonly List<(GuardState State, int Ticks)> _visited = [];
    private int _restarts;

    public SupervisorTests()
    {
        Run(1, _ => new(1, 1, 0));
        Run(2, Control(0.1));
    }

    private IEnumerable<GuardState> States => _visited.Select(visit => visit.State);

    [Fact]
    public void ABangStopsLearningButNotTheSound()
    {
        Run(0.2, Control(1000));
        Assert.Equal((GuardState.Disturbed, true, false), (_guards.State, _guards.MaySound, _guards.MayLearn));
        Run(1, Control(0.1));
        Assert.Equal([GuardState.Controlling, GuardState.Disturbed, GuardState.Controlling], States);
    }

    [Fact]
    public void OtherSoundIsCheckedByListeningAndThenAccepted()
    {
        Run(10, sounds => new(sounds ? 3.1 : 4, 1, sounds ? 1 : 0));
        Assert.Equal(
            [GuardState.Controlling, GuardState.Settling, GuardState.Listening, GuardState.Controlling],
            States
        );
        Assert.Equal(0, _restarts);
    }

    [Fact]
    public void DivergenceRestartsThreeTimesAndThenPausesForLongerEachTime()
    {
        Run(50, Control(4));
        double[] pauses =
        [
            .. _visited.Where(visit => visit.State == GuardState.Paused).Select(visit => visit.Ticks / 100.0),
        ];
        Assert.Equal([5, 10, 20], pauses[..3]);
        Assert.Equal(
            3,
            _visited
                .TakeWhile(visit => visit.State != GuardState.Paused)
                .Count(visit => visit.State == GuardState.Listening)
        );
        Assert.Equal(2 + pauses.Length, _restarts);
    }

    [Fact]
    public void AFaultThatHasPassedIsForgiven()
    {
        Run(6, Control(4));
        Assert.True(_guards.IsPaused);
        Run(300, Control(0.1));
        Assert.True(_guards.MayLearn);
        Run(2, Control(4));
        Assert.Equal((4, false), (_restarts, _guards.IsPaused));
    }

    [Fact]
    public void ARiseGivesAFewWarningsBeforeItIsMuted()
    {
        int warnings = 0;
        while (_guards.MaySound)
        {
            Run(0.01, Control(2));
            warnings += _guards.TakeWarning() ? 1 : 0;
        }

        Assert.Equal(3, warnings);
    }

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void ASurgeIsHowlingOnlyIfItDiesWithTheOutput(bool howls)
    {
        double level = 1;
        while (_guards.State != GuardState.CheckingHowl)
        {
            level *= 2;
            Run(0.01, _ => new(0.1 * level, level, 1));
        }

        Run(0.5, sounds => howls ? Control(0.1)(sounds) : new(sounds ? 0.1 * level : level, level, sounds ? 1 : 0));
        Assert.Equal(
            [GuardState.Controlling, GuardState.Surging, GuardState.CheckingHowl, GuardState.Controlling],
            States
        );
        Assert.Equal(howls ? 1 : 0, _restarts);
    }

    [Fact]
    public void ABandBacksOffOnlyWhenTwoMovesRunningBreakTheirPromise()
    {
        var trust = new BandTrust(observations: 1000);
        bool Move(double level, double promised) => trust.Judge(new(level, promised, Move: 2, Share: 1));
        Assert.Equal([false, false, false, false], [Move(1, 0), Move(0.5, 0.5), Move(0.8, 0.3), Move(0.4, 0.4)]);
        Assert.Equal(0, trust.BackOff);
        Assert.Equal([false, true], [Move(0.5, 0.1), Move(0.6, 0.1)]);
        Assert.Equal(0.5 * 0.2 / 2, trust.BackOff, 1e-12);
    }

    private static Func<bool, Levels> Control(double residual) => sounds => sounds ? new(residual, 1, 1) : new(1, 1, 0);

    private void Run(double seconds, Func<bool, Levels> levels)
    {
        for (int tick = 0; tick < 100 * seconds; tick++)
        {
            _restarts += _guards.Observe(levels(_guards.MaySound)) ? 1 : 0;
            if (_visited is [] || _visited[^1].State != _guards.State)
            {
                _visited.Add((_guards.State, 0));
            }

            _visited[^1] = (_guards.State, _visited[^1].Ticks + 1);
        }
    }
}
