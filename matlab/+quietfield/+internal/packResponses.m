function packed = packResponses(values, name)
%PACKRESPONSES Taps x inputs x outputs, as the library's [output, input, tap].
    if ~isnumeric(values) || ndims(values) > 3
        error('quietfield:badInput', '%s must be numbers, as taps x inputs x outputs.', name);
    end
    packed = quietfield.internal.pack(permute(full(values), [3, 2, 1]), 3);
end
