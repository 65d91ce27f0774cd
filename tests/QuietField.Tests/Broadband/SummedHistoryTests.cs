using QuietField.Broadband.Playback;

namespace QuietField.Tests.Broadband;

public class SummedHistoryTests
{
    /// <summary>The values are whole numbers, so that the order of a sum cannot change it.</summary>
    [Theory]
    [InlineData(100)]
    [InlineData(1024)]
    [InlineData(3001)]
    public void AnyStretchSumsAsItsSamplesDo(int capacity)
    {
        var random = new Random(1);
        var history = new SummedHistory(capacity);
        List<double> all = [.. new double[capacity]];
        for (int round = 0; round < 500; round++)
        {
            double[] samples = [.. Enumerable.Range(0, random.Next(capacity)).Select(_ => (double)random.Next(1000))];
            int replaced = random.Next(samples.Length);
            history.Append(samples, replaced);
            all.RemoveRange(all.Count - replaced, replaced);
            all.AddRange(samples);
            int count = random.Next(capacity + 1);
            int age = random.Next(capacity - count + 1);
            Assert.Equal(all[^(age + count)..^age].Sum(), history.Sum(count, age));
        }
    }
}
