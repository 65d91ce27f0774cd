function runTests(tool)
%RUNTESTS Test the package, in an empty folder. TOOL is the quietfield command, whose figures it must give.
    assert(system(sprintf('"%s" init measured >/dev/null 2>&1', tool)) == 0);
    testJobs(tool);
    testController();
    testBadInput();
    disp('The MATLAB package passed its tests.');
end
