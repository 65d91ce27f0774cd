function lines = textLines(bytes)
%TEXTLINES The library's lines of UTF-8, as a row of cells.
    lines = {};
    if ~isempty(bytes)
        lines = regexp(native2unicode(bytes, 'UTF-8'), '[^\n]+', 'match');
    end
end
