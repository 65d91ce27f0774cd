function packed = pack(values, leastAxes)
%PACK An array for the gateway, with its axes in the same order. MATLAB drops last axes of length 1, so they are added.
    shape = [size(values), ones(1, leastAxes - ndims(values))];
    flat = reshape(permute(double(full(values)), ndims(values):-1:1), 1, []);
    if ~isreal(values)
        flat = [real(flat); imag(flat)];
    end
    packed = {flat, shape, ~isreal(values)};
end
