function assertNear(actual, expected, tolerance)
%ASSERTNEAR The sizes are equal, and no difference is above a share of the largest expected value.
    if nargin < 3
        tolerance = 1e-9; % Vectors of another width add in another order.
    end
    assert(isequal(size(actual), size(expected)) && any(expected(:)), 'Got %s for %s, or only zeros.', ...
           mat2str(size(actual)), mat2str(size(expected)));
    difference = norm(actual(:) - expected(:), Inf) / norm(expected(:), Inf);
    assert(difference <= tolerance, 'They differ by %g of the largest value.', difference);
end
