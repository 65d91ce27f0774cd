using Microsoft.Playwright;

namespace QuietField.Tests.Tool;

public class BrowserTests
{
    private const string Hostile = "</title><script>document.title='x'</script><b>&amp;\"[red]";

    [SkippableTheory]
    [InlineData("neighbours")]
    [InlineData("measured")]
    public async Task TheReportOpensOfflineAndShowsTextAsText(string example)
    {
        string chromium = Programs.Find("chromium", "chromium-browser", "google-chrome");
        using var scratch = new Scratch();
        Assert.Equal(0, Quietfield.Run("init", example, "--out", scratch["a.toml"]).Exit);
        ToolRun run = Quietfield.Run(
            "run",
            scratch["a.toml"],
            "--out",
            scratch["out"],
            "--set",
            $"title={Hostile}",
            "--set",
            $"controllers.1.name={Hostile}"
        );
        Assert.Contains(Hostile, run.Output);

        using IPlaywright playwright = await Playwright.CreateAsync();
        await using IBrowser browser = await playwright.Chromium.LaunchAsync(new() { ExecutablePath = chromium });
        IPage page = await browser.NewPageAsync(new() { Offline = true });
        List<string> problems = [];
        page.Console += (_, message) => problems.Add(message.Text);
        page.PageError += (_, error) => problems.Add(error);
        page.Request += (_, request) =>
            problems.AddRange(request.Url.StartsWith("http", StringComparison.Ordinal) ? [request.Url] : []);

        await page.GotoAsync(new Uri(scratch["out/report.html"]).AbsoluteUri);
        Assert.Equal(Hostile, await page.TitleAsync());
        Assert.Equal(Hostile, await page.InnerTextAsync("h1"));

        // A report with listeners opens with their table, where the controller's name comes second.
        Assert.Equal(Hostile, await page.InnerTextAsync(example == "neighbours" ? "td:nth-child(2)" : "td"));
        Assert.Equal(0, await page.Locator("script").CountAsync());
        string[] figures = Directory.GetFiles(scratch["out/figures"], "*.svg");
        Assert.Equal(
            figures.Length,
            await page.EvaluateAsync<int>("[...document.images].filter(image => image.naturalWidth > 0).length")
        );
        await page.EvaluateAsync(
            "Promise.all([...document.querySelectorAll('audio')].map(a => a.readyState > 0 || a.error "
                + "|| new Promise(done => a.onloadedmetadata = a.onerror = done)))"
        );
        Assert.Equal(
            example == "measured" ? [5, 5, 5] : [],
            await page.EvaluateAsync<double[]>("[...document.querySelectorAll('audio')].map(a => a.duration)")
        );
        foreach (string figure in figures)
        {
            await page.GotoAsync(new Uri(figure).AbsoluteUri);
            Assert.Equal(0, await page.Locator("script, parsererror").CountAsync());
        }

        Assert.Empty(problems);
    }
}
