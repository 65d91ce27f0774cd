using QuietField.Cli;

return Tool.Run(args, []);
