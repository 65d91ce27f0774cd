function values = unpack(packed)
%UNPACK An array from the gateway, with its axes in the same order.
    [flat, shape, isComplex] = packed{:};
    if isComplex
        flat = complex(flat(1:2:end), flat(2:2:end));
    end
    shape = [shape, ones(1, 2 - numel(shape))];
    values = permute(reshape(flat, fliplr(shape)), numel(shape):-1:1);
end
