using QuietField.Acoustics;
using QuietField.Broadband;
using QuietField.IO;
using QuietField.Simulation;

namespace QuietField.Tests.Files;

/// <summary>The keys for lines, virtual microphones, targets and further limits, on simulated rigs.</summary>
public sealed class PlaceReadingTests
{
    [Fact]
    public void ALineHasBothItsEndsAndJoinsTheOtherKeysInOrder()
    {
        const string Array = "listeners={positions=[[5,5]],lines=[{from=[0.1,3],to=[0.7,3],count=4}]}";
        Point[] places = [.. Quietfield.Example("starter", Array).Scene.Listeners.Select(one => one.Position)];
        Assert.Equal([5, 0.1, 0.3, 0.5, 0.7], places.Select(place => Math.Round(place.X, 12)));
        Assert.Equal([5, 3, 3, 3, 3], places.Select(place => place.Y));
        Assert.Equal(new Point(0.7, 3), places[^1]);
    }

    [Fact]
    public void EveryKeyReachesThePlan()
    {
        Scene scene = Quietfield
            .Example(
                "ears",
                "listeners.positions=[[3,3,1]]",
                "controllers.2.target=Virtual",
                "controllers.2.max_rise_db=0",
                "controllers.2.max_rebound_db=1.5",
                "controllers.2.ceiling_watts=2e-3"
            )
            .Scene;
        ControllerPlan plain = scene.Controllers[0];
        ControllerPlan plan = scene.Controllers[1];
        Assert.Equal([new(-0.09, 0, 1.2), new(0.09, 0, 1.2)], scene.Rig.VirtualMicrophones);
        Assert.Equal(
            (Target.Virtual, 0, 1.5, 2e-3),
            (plan.Target, plan.MaxRiseDb, plan.MaxReboundDb, plan.CeilingWatts)
        );
        Assert.Equal(
            (Target.Microphones, null, null, null),
            (plain.Target, plain.MaxRiseDb, plain.MaxReboundDb, plain.CeilingWatts)
        );
    }

    [Theory]
    [InlineData("ears", "a", Weighting.A)]
    [InlineData("ears", "A", Weighting.A)]
    [InlineData("ears", "Relative", Weighting.Relative)]
    [InlineData("ears", "FLAT", Weighting.Flat)]
    [InlineData("starter", "flat", Weighting.Flat)]
    public void AWeightingIsReadInAnyLetterCase(string example, string word, Weighting expected) =>
        Assert.Equal(
            expected,
            Quietfield.Example(example, $"controllers.1.weighting={word}").Scene.Controllers[0].Weighting
        );

    [Fact]
    public void ACeilingMayBeABudgetsOnlyLimit()
    {
        ControllerPlan plan = Quietfield.Example("ceiling", "controllers.2.radiation_ratio=").Scene.Controllers[1];
        Assert.Equal((LimitKind.None, Method.Nlms, 2e-4), (plan.LimitKind, plan.Algorithm, plan.CeilingWatts));
    }

    [SkippableTheory]
    [InlineData("office-virtual", 2, 0)]
    [InlineData("house-front", 0, 41)]
    [InlineData("duct-rebound", 0, 0)]
    public void TheSharedScenariosLoad(string name, int virtualMicrophones, int listeners)
    {
        Scene scene = Quietfield.Shared(name).Scene;
        Assert.Equal((virtualMicrophones, listeners), (scene.Rig.VirtualMicrophoneCount, scene.Listeners.Count));
    }

    [Theory]
    [InlineData("protected", "listeners.lines.1.count=1", "count must be at least 2")]
    [InlineData("protected", "listeners.lines.1.count=2000", "the limit is 1024")]
    [InlineData("protected", "listeners.lines.1.to=[-1.5,3]", "from and to are the same point")]
    [InlineData("protected", "listeners.lines.1.to=[1,3,1]", "to has 3 coordinates")]
    [InlineData("protected", "controllers.2.max_rise_db=-1", "silent loudspeakers must satisfy")]
    [InlineData("protected", "controllers.2.max_rebound_db=-1", "silent loudspeakers must satisfy")]
    [InlineData("protected", "controllers.2.max_rise_db=1e6", "from 0 to 400")]
    [InlineData("protected", "controllers.2.method=riemannian", "max_rise_db cannot be kept by riemannian")]
    [InlineData("protected", "controllers.2.target=virtual", "has no [virtual_microphones]")]
    [InlineData("starter", "controllers.1.max_rise_db=1", "has no [listeners]")]
    [InlineData("starter", "controllers.1.ceiling_watts=0", "ceiling_watts must be positive")]
    [InlineData("starter", "controllers.1={method='penalty',ceiling_watts=1}", "penalty needs a limit")]
    [InlineData("starter", "controllers.1={method='riemannian',c=1,max_rebound_db=1}", "max_rebound_db cannot be kept")]
    [InlineData("ears", "controllers.1.weighting=C", "The choices are flat, A, relative")]
    [InlineData("ears", "controllers.2.method=fxlms", "target = \"virtual\" cannot be used with fxlms")]
    [InlineData("ears", "virtual_microphones.positions=[[0.3,-0.35,1.2]]", "stands on virtual microphone 1")]
    [InlineData("ears", "changes=[{at=1,positions=[0.09,0,1.2]}]", "source 1 stands on virtual microphone 2")]
    [InlineData("room", "virtual_microphones.positions=[[7,1,1]]", "virtual microphone 1 at (7, 1, 1) is outside")]
    [InlineData("broadband-region", "controllers.2.method=fxlms", "target = \"region\" cannot be used with fxlms")]
    [InlineData("broadband-region", "changes=[{at=1,positions=[0.1,0,0]}]", "stands in the region")]
    public void WhatIsImpossibleIsRefusedWithItsPlaceAndCause(string example, string setting, string cause)
    {
        string message = Assert.Throws<InputException>(() => Quietfield.Example(example, setting)).Message;
        Assert.Contains(cause, message);
        Assert.Matches(@"^(--set |.*\.toml:\d+: )", message);
    }

    [Theory]
    [InlineData("weighting='A'")]
    [InlineData("max_rise_db=1")]
    [InlineData("max_rebound_db=1")]
    [InlineData("ceiling_watts=1")]
    public void FxlmsTakesNoFurtherDemand(string demand)
    {
        string key = demand.Split('=')[0];
        string Refusal(string kind) => Quietfield.Refusal("ears", $"controllers=[{{{kind},{demand}}}]");
        Assert.Contains($"{key} cannot be used with fxlms", Refusal("method='fxlms'"));
    }
}
