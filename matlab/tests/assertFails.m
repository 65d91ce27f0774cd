function assertFails(action, identifier, words)
%ASSERTFAILS An action raises quietfield:IDENTIFIER, with some words in its message.
    try
        action();
    catch failure
        assert(strcmp(failure.identifier, ['quietfield:' identifier]) && ~isempty(strfind(failure.message, words)), ...
               '%s gave %s: %s', func2str(action), failure.identifier, failure.message);
        return
    end
    error('%s did not fail.', func2str(action));
end
