function id = await(varargin)
%AWAIT Start a job, and give its results' handle when it ends. An error or Ctrl-C stops it.
    quietfield.internal.gateway(varargin{:});
    stopping = onCleanup(@() quietfield.internal.gateway('stop'));
    id = [];
    while isempty(id)
        id = quietfield.internal.gateway('wait');
    end
end
