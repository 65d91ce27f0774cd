function testController()
%TESTCONTROLLER The controller's axes and commands, against loops of filter. No two of its sizes are equal.
    rand('state', 1);
    secondary = cat(1, zeros(32, 3, 4), rand(5, 3, 4) - 0.5);
    options = struct('sample_rate', 4000, 'references', 2, 'taps', 16, 'method', 'nlms');
    create = @() quietfield.BroadbandController(secondary, options);
    fixedFilter(create(), secondary);
    learning(create, secondary);
    limits();
    lifetime(create);
end

function outputs = through(responses, inputs)
    outputs = zeros(size(inputs, 1), size(responses, 3));
    for i = 1:size(responses, 2)
        for o = 1:size(responses, 3)
            outputs(:, o) = outputs(:, o) + filter(responses(:, i, o), 1, inputs(:, i));
        end
    end
end

function fixedFilter(controller, secondary)
    model = controller.secondaryPath;
    assertNear(model(1:size(secondary, 1), :, :), secondary);
    taps = rand(16, 2, 3) - 0.5;
    controller.filter = taps;
    controller.frozen = true;
    assert(controller.frozen);
    assertNear(controller.filter, taps);
    x = double(single(rand(200, 2) - 0.5));
    drives = [
        controller.process(x(1, :), zeros(1, 4))
        controller.process(zeros(0, 2), zeros(0, 4))
        controller.process(single(x(2:199, :)), zeros(198, 4, 'single'))
        controller.respond(x(200, :))
    ];
    controller.adapt([NaN, 0, 0, 0]);
    assertNear(drives, through(taps, x));
    assert(controller.status.non_finite_inputs == 1);
end

function learning(create, secondary)
    block = 32; % The path's delay, so that a block's errors need only earlier drives.
    x = rand(250 * block, 2) - 0.5;
    noise = through(secondary, through(rand(16, 2, 3) - 0.5, x));
    drives = zeros(size(x, 1), 3);
    errors = noise;
    controller = create();
    for start = 1:block:size(x, 1)
        these = start:start + block - 1;
        heard = through(secondary, drives(max(1, start - 2 * block):these(end), :));
        errors(these, :) = noise(these, :) + heard(end - block + 1:end, :);
        drives(these, :) = controller.process(x(these, :), errors(these, :));
    end
    assert(norm(errors(end - 999:end, :), 'fro') < 0.1 * norm(noise(end - 999:end, :), 'fro'));

    controller.saveState('learnt.qfstate');
    next = create();
    next.restoreState('learnt.qfstate');
    assertNear(next.filter, controller.filter);
    next.reset();
    assert(~any(next.filter(:)));
end

function limits()
    controller = quietfield.BroadbandController([0, 0, 1], 'sample_rate', 4000, 'taps', 4, 'limit', 1e-4, ...
        'loudspeakers', struct('positions', [0, 0, 0]));
    assert(controller.limit == 1e-4);
    controller.limit = 2e-4;
    assert(controller.limit == 2e-4 && isequal(size(controller.process(1:5, 1:5)), [5, 1]));
    controller.filter = [0, 0.1, 0, 0];
    assert(isequal(size(controller.filter), [4, 1]));

    tones = quietfield.BroadbandController(ones(5, 3), 'sample_rate', 4000, 'tones', [100, 200], 'limit', 1, ...
        'radiation', [2, 1i, 0; -1i, 2, 0; 0, 0, 1]);
    assert(isequal(size(tones.filter), [2, 1, 3]));
    file = [tempname(), '.qfstate'];
    tones.saveState(file);
    tones.limit = 0.5;
    tones.restoreState(file, true);
    assert(tones.limit == 0.5);
    tones.restoreState(file);
    delete(file);
    assert(tones.limit == 1);
    lone = quietfield.BroadbandController([0; 1], 'sample_rate', 4000, 'limit', 1, ...
        'radiation', struct('frequencies', [100, 1000], 'data', [1; 2]));
    assert(lone.sizes.loudspeakers == 1);

    loop = quietfield.BroadbandController([0; 0; 1], 'sample_rate', 4000, 'method', 'nlms', 'structure', 'feedback');
    assert(loop.sizes.references == 0 && isequal(size(loop.process([], [1; 2])), [2, 1]));
    orders = quietfield.BroadbandController([0; 0; 1], 'sample_rate', 4000, 'method', 'nlms', 'orders', [2, 4], ...
        'rpm_per_unit', 1);
    assert(isequal(size(orders.process([3000; 3000], [1; 2])), [2, 1]) && isequal(size(orders.filter), [2, 2]));
end

function lifetime(create)
    controller = create();
    id = controller.id;
    clear('functions');
    assert(controller.sizes.taps == 16);
    clear('controller');
    assertFails(@() quietfield.internal.gateway('sizes', id), 'badHandle', 'closed');

    controller = create();
    delete(controller);
    delete(controller);
    assertFails(@() controller.process(zeros(1, 2), zeros(1, 4)), 'badHandle', 'closed');
end
