function values = unpackResponses(packed)
%UNPACKRESPONSES The library's [output, input, tap] or complex [frequency, output, input], with inputs second.
    isComplex = packed{3};
    if isComplex
        values = permute(quietfield.internal.unpack(packed), [1, 3, 2]);
    else
        values = permute(quietfield.internal.unpack(packed), [3, 2, 1]);
    end
end
