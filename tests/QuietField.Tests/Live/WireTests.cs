using System.IO.Pipes;
using System.Numerics;
using QuietField.Broadband;
using QuietField.Live;

namespace QuietField.Tests.Live;

public class WireTests
{
    [Fact]
    public async Task APlanArrivesWithItsSettingsItsCalibrationAndItsFunctions()
    {
        using AnonymousPipeServerStream down = new(PipeDirection.Out);
        using AnonymousPipeServerStream up = new(PipeDirection.Out);
        using AnonymousPipeClientStream fromFront = new(PipeDirection.In, down.ClientSafePipeHandle);
        using AnonymousPipeClientStream fromChild = new(PipeDirection.In, up.ClientSafePipeHandle);
        using Wire front = new(fromChild, down);
        using Wire child = new(fromFront, up);
        double[,,] Paths(int inputs, double gain) => Signals.Responses.Of(1, inputs, (_, l) => [gain, l]).ToArray();
        LinkPlan plan = LinkRig.Plan();
        plan = plan with
        {
            Rig = plan.Rig with
            {
                ErrorWeight = frequency =>
                    new Complex[,]
                    {
                        { new(frequency, 1) },
                    },
                Listeners = RemoteMicrophones.FromPaths(Paths(2, 3), Paths(1, 4), Paths(1, 5)),
            },
            Settings = plan.Settings with { MaxRiseDb = 1.0 / 3, Weighting = Weighting.A, TrackedTaps = 99 },
        };
        front.WritePlan(plan);
        front.Flush();
        LinkPlan got = child.ReadPlan();
        Assert.Equal(plan.Settings, got.Settings);
        Assert.Equal(plan.Loudspeakers, got.Loudspeakers);
        Assert.Equal(plan.Rig.FeedbackPath, got.Rig.FeedbackPath);
        Assert.Equal([3, 0, 3, 1], got.Rig.Listeners!.SecondaryPath.Values);
        Assert.Equal([4, 0], got.Rig.Listeners.Calibration.Places.Values);
        Assert.Equal([5, 0], got.Rig.Listeners.Calibration.Microphones.Values);
        Assert.True(got.Rig is { Radiation: null, VirtualMicrophones: null });

        Task<Complex[,]> asked = Task.Run(() => got.Rig.ErrorWeight!(250));
        Assert.Equal(Notice.ErrorWeight, front.Read<Notice>());
        front.Answer(plan.Rig.ErrorWeight);
        Assert.Equal(new(250, 1), (await asked)[0, 0]);
    }
}
