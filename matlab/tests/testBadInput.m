function testBadInput()
%TESTBADINPUT Mistakes give an identifier and a reason, and leave everything usable.
    controllers();
    jobs();
end

function assign(controller, name, value)
    controller.(name) = value;
end

function controllers()
    create = @(path, varargin) quietfield.BroadbandController(path, 'sample_rate', 4000, varargin{:});
    assertFails(@() create([0; 1]), 'badInput', 'needs a limit');
    assertFails(@() create([0; 1i], 'limit', 1), 'badInput', 'real');
    assertFails(@() create([], 'limit', 1), 'badInput', 'secondary_path');
    assertFails(@() create(ones(2, 2, 2, 2), 'limit', 1), 'badInput', 'taps x inputs x outputs');
    assertFails(@() create(1, 'limit', NaN), 'badInput', 'finite');
    assertFails(@() create(1, 'limit', @sin), 'badInput', 'function_handle');
    assertFails(@() create(1, 'limit'), 'badInput', 'pairs');
    assertFails(@() create(1, 'limit', 1, 'tapz', 4), 'badInput', 'tapz');
    assertFails(@() create(1, 'limit', 1, 'learns_on_worker', true), 'badInput', 'thread');

    controller = create(ones(4, 2, 3), 'limit', 1, 'references', 2);
    for x = {ones(4, 3), ones(4, 1, 2), [], 1i * ones(4, 2), sparse(4, 2), int16(ones(4, 2)), {1, 2}, 'ab', struct()}
        assertFails(@() controller.process(x{1}, ones(4, 3)), 'badInput', 'references');
    end
    assertFails(@() controller.process(ones(4, 2), ones(5, 3)), 'badInput', 'same number');
    assertFails(@() assign(controller, 'filter', ones(3, 3)), 'badInput', 'ilter');
    assertFails(@() assign(controller, 'limit', [1, 2]), 'badInput', 'limit');
    assertFails(@() assign(controller, 'frozen', 'no'), 'badInput', 'frozen');
    assertFails(@() controller.restoreState('measured.toml'), 'badInput', 'measured.toml');
    assert(isequal(size(controller.process(ones(4, 2), ones(4, 3))), [4, 2]));
end

function jobs()
    assertFails(@() quietfield.run('absent %s.toml'), 'badInput', 'absent %s.toml');
    foreign = native2unicode(uint8([71, 114, 195, 182, 195, 159, 101, 229, 153, 170]), 'UTF-8');
    assertFails(@() quietfield.run(foreign), 'badInput', foreign);
    assertFails(@() quietfield.run(['a', char(0)]), 'badInput', 'character 0');
    assertFails(@() quietfield.run(3), 'badInput', 'text');
    assertFails(@() quietfield.run(struct('a', {1, 2})), 'badInput', 'one struct');
    assertFails(@() quietfield.run(struct('sauces', 1)), 'badInput', 'sauces');
    assertFails(@() quietfield.run('measured.toml', 'thread', 1), 'badInput', 'threads');
    assertFails(@() quietfield.run('measured.toml', 'threads', 0.5), 'badInput', 'whole');
    assertFails(@() quietfield.run('measured.toml', 'threads', 1e6), 'badInput', 'hreads');
    assertFails(@() quietfield.loadPaths('absent.wav'), 'badInput', 'absent.wav');
    assertFails(@() quietfield.build('.'), 'badInput', 'libquietfield.so');
    assertFails(@() quietfield.internal.gateway('process'), 'badInput', 'no such command');

    % What Ctrl-C does: a job that would take hours is stopped, and the next one runs.
    endless = quietfield.internal.gateway('loadScenario', uint8('measured.toml'), {uint8('broadband.duration=1e5')});
    quietfield.internal.gateway('run', endless, 1);
    assert(isempty(quietfield.internal.gateway('wait')));
    assertFails(@() quietfield.design('measured.toml'), 'badState', 'Another job');
    quietfield.internal.gateway('stop');
    quietfield.internal.gateway('close', endless);

    results = quietfield.design('measured.toml', 'set', 'broadband.taps=8');
    assertFails(@() results.filter('absent'), 'badInput', 'budget');
    delete(results);
    assertFails(@() results.save('deleted'), 'badHandle', 'closed');
end
