function raise(identifier, message)
%RAISE An error of the library. Both arguments are bytes in UTF-8.
%   The MEX API's own errors would read them in the locale's encoding.
    error(char(identifier), '%s', native2unicode(message, 'UTF-8'));
end
