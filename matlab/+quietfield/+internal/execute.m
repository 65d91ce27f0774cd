function results = execute(command, scenario, pairs)
%EXECUTE Run, design or place a scenario, which is a file's name or a struct.
    options = quietfield.internal.named(pairs, struct('set', {{}}, 'threads', 0));
    settings = options.set;
    if ischar(settings)
        settings = {settings};
    elseif ~iscell(settings)
        settings = num2cell(settings);
    end
    settings = cellfun(@(one) quietfield.internal.utf8(one, 'A setting'), settings, 'UniformOutput', false);
    if isstruct(scenario)
        id = quietfield.internal.gateway('createScenario', quietfield.internal.encode(scenario), settings);
    else
        file = quietfield.internal.utf8(scenario, 'A scenario that is not a struct');
        id = quietfield.internal.gateway('loadScenario', file, settings);
    end
    closing = onCleanup(@() quietfield.internal.gateway('close', id));
    results = quietfield.Results(quietfield.internal.await(command, id, options.threads));
end
