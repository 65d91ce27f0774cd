function testJobs(tool)
%TESTJOBS Whole jobs give the tool's figures and filters, from a file and from arrays.
    measuredRig(tool);
    narrowband(tool);
    placementAndStates();
    loneChannels();
    identification();
end

function summary = fromTool(tool, words)
    assert(system(sprintf('"%s" %s --no-report --out tool >/dev/null 2>&1', tool, words)) == 0);
    summary = jsondecode(fileread('tool/summary.json'));
end

function assertSameFigures(results, expected)
    tolerance = 1e-6; % An adaptive loop carries rounding along.
    assertNear([results.summary.results.residual_db], [expected.results.residual_db], tolerance);
    assertNear([results.summary.results.radiation_w], [expected.results.radiation_w], tolerance);
end

function values = savedFilter(name)
    variables = struct2cell(load(['tool/filters/' name '.mat']));
    [~, largest] = max(cellfun(@numel, variables));
    values = variables{largest};
end

function measuredRig(tool)
    settings = {'broadband.duration=2', 'broadband.taps=32'};
    [secondary, rate] = quietfield.loadPaths('measured/loudspeaker_{loudspeaker}.wav');
    second = audioread('measured/loudspeaker_2.wav');
    assertNear(squeeze(secondary(1:size(second, 1), 2, :)), second, 1e-6);
    s.loudspeakers.file = 'measured/loudspeakers.csv';
    s.paths.secondary = struct('data', secondary, 'sample_rate', rate);
    s.paths.primary = struct('data', quietfield.loadPaths('measured/source_{source}.wav'), 'sample_rate', rate);
    s.sources.band = [80, 700];
    s.sensors = struct('snr_db', 40, 'seed', int8(1));
    s.broadband = struct('sample_rate', 4000, 'duration', 2, 'taps', 32);
    s.controllers = struct('method', {'nlms', 'budget'}, 'radiation_ratio', {[], 0.5});

    expected = fromTool(tool, ['run measured.toml' sprintf(' --set %s', settings{:})]);
    assertSameFigures(quietfield.run('measured.toml', 'set', settings, 'threads', 1), expected);
    assertSameFigures(quietfield.run(s), expected);

    expected = fromTool(tool, ['design measured.toml' sprintf(' --set %s', settings{:})]);
    s.paths.secondary.data = permute(secondary, [3, 1, 2]);
    s.paths.secondary.axes = {'microphone', 'tap', 'loudspeaker'};
    results = quietfield.design(s);
    assertSameFigures(results, expected);
    assertNear(results.filter('budget'), permute(savedFilter('budget'), [3, 2, 1]), 1e-6);
    assertNear(results.read('audio/before.wav'), audioread('tool/audio/before.wav'), 1e-4);
    assert(ismember('results.csv', results.files));
end

function placementAndStates()
    % Only the second loudspeaker is early enough, and in the other state it is half as loud.
    secondary = zeros(12, 2);
    secondary(12, 1) = 1;
    secondary(2, 2) = 1;
    s.paths.secondary = struct('data', secondary, 'sample_rate', 1000, 'axes', {{'tap', 'loudspeaker'}});
    s.paths.primary = struct('data', [0; 0; 0; 0; 1], 'sample_rate', 1000);
    s.states.name = 'faint';
    s.states.paths.secondary = s.paths.secondary;
    s.states.paths.secondary.data = secondary / 2;
    s.sources.amplitude = 1;
    s.broadband = struct('sample_rate', 1000, 'duration', 1, 'taps', 8);
    s.controllers.method = 'nlms';
    s.placement.loudspeakers = 1;
    results = quietfield.place(s);
    summary = results.summary;
    assert(summary.placement.loudspeakers == 2);
    assertNear([summary.results.states.residual_db], 20 * log10([0.2, 0.4]), 1e-3);
end

function narrowband(tool)
    assert(system(sprintf('"%s" init starter >/dev/null 2>&1', tool)) == 0);
    file = dir('s*.toml');
    expected = fromTool(tool, ['design ' file.name ' --set narrowband.frequencies=[300,500,700]']);
    s.title = 'Rig "β" \ 100%';
    s.loudspeakers.rings = struct('count', 6, 'radius', {1, 1.2}, 'start_degrees', {15, 45});
    s.microphones.positions = [0.5, 0.5; -0.5, 0.5; -0.5, -0.5; 0.5, -0.5];
    s.sources = {struct('position', [-3, 0.5], 'amplitude', 10), struct('position', [3; 0], 'amplitude', single(5))};
    s.sensors.snr_db = 40;
    s.narrowband.frequencies = 300:200:700;
    s.controllers = {struct('method', 'nlms'), struct('method', 'budget', 'radiation_ratio', 0.5)};
    results = quietfield.design(s);
    assertSameFigures(results, expected);
    assert(strcmp(results.summary.title, s.title));
    assertNear(results.filter('budget'), permute(savedFilter('budget'), [1, 3, 2]), 1e-6);
    results.save('bare', 'report', false);
    assert(exist('bare/summary.json', 'file') && ~exist('bare/report.html', 'file'));
end

function loneChannels()
    % The noise takes 5 samples longer than the anti-noise, so the best filter is that delay.
    s.paths.secondary = struct('data', [0, 0, 0.5], 'sample_rate', 4000);
    s.paths.primary = struct('data', single([zeros(7, 1); 1]), 'sample_rate', 4000);
    s.sources = struct();
    s.broadband = struct('sample_rate', 4000, 'taps', 8, 'duration', 1);
    s.controllers.method = 'nlms';
    results = quietfield.design(s);
    assertNear(results.filter('nlms'), [0; 0; 0; 0; 0; -2; 0; 0], 1e-2);

    room.room = struct('size', [4, 3, 2.5], 'absorption', containers.Map([125, 1000], [0.8, 0.9]), 'max_order', 1);
    room.loudspeakers.positions = [1, 1, 1];
    room.microphones.positions = [2, 1, 1];
    room.sources.position = [3, 2, 1];
    room.narrowband.frequencies = 200;
    room.controllers.method = 'nlms';
    results = quietfield.design(room);
    assert(results.summary.results.residual_db < -40 && isscalar(results.filter('nlms')));
end

function identification()
    rand('state', 1);
    played = rand(8000, 1) - 0.5;
    truth = [zeros(10, 2); 1, 0.2; 0.5, -0.7];
    heard = [filter(truth(:, 1), 1, played), filter(truth(:, 2), 1, played)];
    paths = quietfield.identify(played, [heard, played], 4000, 'taps', 32, 'loopback', 3);
    assertNear(squeeze(paths(1:12, 1, :)), truth, 1e-2);
end
