function [x, variance, info] = cbamp_solve(A, y, varargin)
%CBAMP_SOLVE Estimate x, with a variance for each entry, from y = A*x + w.
%   [X, VARIANCE, INFO] = CBAMP_SOLVE(A, Y) learns the prior and the noise. A is
%   M-by-N, dense or sparse, and Y is M-by-1, or M-by-K for K problems. VARIANCE is
%   the expected squared error of each entry. INFO has a field for each key of
%   ampctl solve --json, such as status, prior, noise and warnings.
%
%   CBAMP_SOLVE(A, Y, NAME, VALUE, ...) takes the flags of ampctl solve, with _ for -:
%
%     'prior'       a SPEC, such as 'bernoulli-gaussian:rho=0.1,var=1'
%     'noise'       the variance of each measurement; 0 if they are exact
%     'likelihood'  a SPEC, such as 'sign', if the noise is not only Gaussian
%     'save'        any of 'activity,cavity,history', which become fields of INFO
%     'start', 'start_variance'   the X and VARIANCE of an earlier solve, to go on from
%     'shape'       the size of X, if Y = A*X(:) and X is an image or a volume
%     'noise_rows', 'skip_nan', 'intercept', 'holdout', 'windows', 'wavelet',
%     'oversample', 'standardize',
%     'method', 'iterations', 'tol', 'damping', 'truth', 'report', 'plugin', ...
%
%   CBAMP_SOLVE([], Y, 'fourier', SIZE, 'rows', ROWS) takes for A some rows of the
%   unitary DFT of an array of that size. With F = fftn(X)/sqrt(numel(X)), Y is
%   F(ROWS) or all of F. ROWS is a mask, or linear indices from 1. 'trajectory' gives
%   M-by-D frequencies off the grid in its place, and 'maps' the sensitivities of coils.
%
%   Bad input raises the error cbamp:input, and a solve that gives no result raises
%   cbamp:failed. A warning's identifier is cbamp: and its code, with _ for -.
%
%   The work is done by the program ampctl: the one that the environment variable
%   AMPCTL names, or else one in this file's folder or its parent, or on the PATH.

if nargin < 2 || mod(numel(varargin), 2) ~= 0
  error('cbamp:input', 'cbamp_solve takes A, y, and then pairs of a name and a value.');
end
options = parse_options(varargin);
arrays = struct();
arrays.y = y;
if ~isfield(options, 'fourier') || ~isempty(A)
  arrays.A = A;
end
for name = fieldnames(options)'
  if is_array(name{1}, options.(name{1}))
    arrays.(name{1}) = options.(name{1});
    options = rmfield(options, name{1});
  end
end
check_arrays(arrays);
shape = [];
if isfield(options, 'fourier')
  [options, arrays, shape] = to_row_major(options, arrays);
end
if isfield(options, 'shape')
  [options, arrays, shape] = shape_to_row_major(options, arrays);
end

folder = tempname();
[made, why] = mkdir(folder);
if ~made
  error('cbamp:failed', 'The temporary folder %s cannot be made: %s', folder, why);
end
cleanup = onCleanup(@() remove_folder(folder));
inputs = [folder filesep 'in.mat'];
outputs = [folder filesep 'out.mat'];
save_arrays(inputs, arrays);
[status, printed, messages] = run_solve([flags(options, fieldnames(arrays), inputs), {['--output=' outputs]}], folder);

[printed_by_plugins, failure] = split_messages(messages);
fprintf(2, '%s', printed_by_plugins);
failure = reword(failure, inputs);
if status == 2 && ~isempty(failure)
  error('cbamp:input', '%s', failure);
end
if ~isempty(printed)
  info = give_warnings(jsondecode(printed), inputs);
end
if status > 1 || isempty(printed) || ~exist(outputs, 'file')
  if isempty(failure)
    failure = sprintf(['ampctl ended with status %d. If it was not found, ' ...
                       'give its path: setenv(''AMPCTL'', ''/path/to/ampctl'')'], status);
  end
  error('cbamp:failed', '%s', failure);
elseif status ~= 0
  warning('cbamp:failed', '%s', failure);
end
result = load(outputs);
x = reverse_axes(result.x, fliplr(shape));
variance = reverse_axes(result.variance, fliplr(shape));
for name = setdiff(fieldnames(result)', {'x', 'variance'})
  info.(name{1}) = reverse_axes(result.(name{1}), fliplr(shape));
end
info.written = info.written(2:end);
end

function options = parse_options(pairs)
options = struct();
for k = 1:2:numel(pairs)
  [name, value] = deal(plain(pairs{k}), plain(pairs{k + 1}));
  if ~ischar(name) || isempty(regexp(name, '^[A-Za-z][\w-]*$', 'once'))
    error('cbamp:input', 'Argument %d must be the name of an option, such as ''prior''.', k + 2);
  end
  name = lower(strrep(name, '-', '_'));
  if any(strcmp(name, {'output', 'json', 'help', 'front_end', 'matrix', 'measurements'}))
    error('cbamp:input', '''%s'' is an option of ampctl alone. See help cbamp_solve.', name);
  end
  if ischar(value) || iscellstr(value)
    value = expand_home(value);
  end
  if ischar(value) || ~isempty(value) % [] leaves the choice to ampctl
    options.(name) = value;
  end
end
end

function value = plain(value)
if isa(value, 'string')
  value = convertStringsToChars(value);
end
end

% No shell sees a path unquoted, so none would do this.
function path = expand_home(path)
home = getenv('HOME');
if isempty(home)
  home = getenv('USERPROFILE');
end
if iscell(path)
  path = cellfun(@expand_home, path, 'UniformOutput', false);
elseif ~isempty(home) && (strcmp(path, '~') || strncmp(path, '~/', 2) || strncmp(path, ['~' filesep], 2))
  path = [home path(2:end)];
end
end

function yes = is_array(name, value)
yes = ~ischar(value) && ~iscellstr(value) && ~any(strcmp(name, {'fourier', 'shape'})) && ...
      (~isscalar(value) || ~is_numbers(value) || any(strcmp(name, {'rows', 'trajectory', 'maps', 'truth', 'noise_rows', 'start', 'start_variance'})));
end

function yes = is_numbers(value)
yes = isnumeric(value) || islogical(value);
end

function check_arrays(arrays)
for name = fieldnames(arrays)'
  if ~is_numbers(arrays.(name{1}))
    error('cbamp:input', '%s cannot be a %s; cbamp_solve takes arrays of numbers, and text for a SPEC.', ...
          name{1}, class(arrays.(name{1})));
  end
end
end

% ampctl goes through an array row by row, and MATLAB column by column. The two
% orders agree once the axes are reversed, which the DFT does not mind.
function [options, arrays, shape] = to_row_major(options, arrays)
if ~isnumeric(options.fourier) || ~any(isfield(arrays, {'rows', 'trajectory', 'maps'}))
  error('cbamp:input', '''fourier'' takes the size of x, such as [256 128], and needs ''rows'', a mask or indices.');
end
[options.fourier, shape] = reversed_size(options.fourier);
if ~isfield(options, 'index_base')
  options.index_base = 1;
end
count = -1; % of the samples, unless y can only be a whole spectrum
if isfield(arrays, 'rows')
  rows = arrays.rows(:);
  count = numel(rows);
  if count == prod(shape) && all(rows == 0 | rows == 1)
    count = nnz(rows);
  end
elseif isfield(arrays, 'trajectory') && ~isscalar(shape)
  count = size(arrays.trajectory, 1);
  if ~isequal(size(arrays.trajectory), [count, numel(shape)])
    error('cbamp:input', '''trajectory'' must be M-by-%d, with a column for each axis of x.', numel(shape));
  end
end
for name = fieldnames(arrays)'
  value = arrays.(name{1});
  if strcmp(name{1}, 'trajectory') && ~isscalar(shape)
    arrays.trajectory = fliplr(value);
  elseif strcmp(name{1}, 'y') && ismatrix(value) && size(value, 1) == count
    continue % samples, even if they have the transform's size
  elseif strcmp(name{1}, 'y') && isequal(size(value), shape) && ismatrix(value) && shape(2) == count
    arrays.y = value(:); % a spectrum, which reversed would pass for samples
  else
    arrays.(name{1}) = reverse_axes(value, shape);
  end
end
end

% The columns of A go through x as x(:) does.
function [options, arrays, shape] = shape_to_row_major(options, arrays)
if ~isnumeric(options.shape)
  error('cbamp:input', '''shape'' takes the size of x, such as [64 32].');
end
[options.shape, shape] = reversed_size(options.shape);
for name = {'truth', 'start', 'start_variance'}
  if isfield(arrays, name{1}) && ~isfield(options, 'fourier')
    arrays.(name{1}) = reverse_axes(arrays.(name{1}), shape);
  end
end
end

function [text, shape] = reversed_size(lengths)
shape = double(lengths(:)');
if nnz(shape ~= 1) < 2
  shape = prod(shape); % a vector
end
text = regexprep(sprintf('%.17gx', fliplr(shape)), 'x$', '');
end

% Reverses the first axes of an array, if they have the given lengths.
function value = reverse_axes(value, shape)
d = numel(shape);
lengths = [size(value), ones(1, d)];
if d > 1 && isequal(lengths(1:d), shape)
  value = permute(value, [d:-1:1, d + 1:ndims(value)]);
end
end

function save_arrays(path, arrays)
stored = whos('arrays');
format = '-v6'; % it does not compress, but holds no variable of 2 GB
if stored.bytes > 2e9 && in_octave()
  format = '-hdf5';
elseif stored.bytes > 2e9
  format = '-v7.3';
end
save(path, format, '-struct', 'arrays');
end

function words = flags(options, array_names, inputs)
words = {};
for name = array_names'
  flag = regexprep(name{1}, {'^A$', '^y$', '_'}, {'matrix', 'measurements', '-'});
  words{end + 1} = ['--' flag '=' inputs ':' name{1}];
end
for name = fieldnames(options)'
  value = options.(name{1});
  if islogical(value)
    value = mat2str(full(value));
  elseif isnumeric(value)
    value = [mat2str(full(double(value)), 17), repmat('s', 1, strcmp(name{1}, 'plugin_timeout'))];
  end
  if ischar(value)
    value = {value};
  end
  for k = 1:numel(value)
    words{end + 1} = ['--' strrep(name{1}, '_', '-') '=' value{k}];
  end
end
end

function [status, printed, messages] = run_solve(words, folder)
[out, err] = deal([folder filesep 'stdout'], [folder filesep 'stderr']);
words = cellfun(@quote_argument, [{'solve', '--json'}, words], 'UniformOutput', false);
command = [quote_path(find_program()) ' ' strjoin(words, ' ') ' >' quote_path(out) ' 2>' quote_path(err)];
if ~ispc()
  % MATLAB's system uses the user's own shell, and csh has no 2>. So that shell only starts sh.
  script = [folder filesep 'solve.sh'];
  write_text(script, [plugin_environment() 'exec ' command]);
  command = ['/bin/sh ' quote_path(script)];
end
status = system(command);
[printed, messages] = deal(read_text(out), read_text(err));
end

% Returns the lines of sh that set the variables for plugins. MATLAB puts its own old libraries
% on the search path, where they break NumPy and gRPC; the user's folders stay.
function lines = plugin_environment()
folders = strsplit(getenv('LD_LIBRARY_PATH'), ':');
own = ~cellfun(@isempty, regexp(folders, '/glnxa64(/|$)', 'once'));
if ~(in_octave() && strcmp(matlabroot(), OCTAVE_HOME())) % which may be /usr
  own = own | strncmp(folders, [matlabroot() '/'], numel(matlabroot()) + 1);
end
folders = folders(~own & ~cellfun(@isempty, folders));
lines = '';
for variable = {'LD_LIBRARY_PATH', strjoin(folders, ':'); 'AMPCTL_PYTHON', expand_home(getenv('AMPCTL_PYTHON'))}'
  if isempty(variable{2})
    lines = [lines sprintf('unset %s\n', variable{1})];
  else
    lines = [lines sprintf('export %s=%s\n', variable{1}, quote_path(variable{2}))];
  end
end
end

function program = find_program()
program = expand_home(getenv('AMPCTL'));
if ~isempty(program)
  return
end
program = ['ampctl', repmat('.exe', 1, ispc())];
here = fileparts(mfilename('fullpath'));
for folder = {here, fileparts(here)}
  if isfile([folder{1} filesep program])
    program = [folder{1} filesep program];
    return
  end
end
end

% For a word that the shell itself reads. Single quotes do not hide ! from csh, nor \ from fish.
function word = quote_path(word)
if ispc()
  word = ['"' word '"']; % no path there holds a double quote
else
  word = ['''' regexprep(word, '([''!\\])', '''\\$1''') ''''];
end
end

% On Windows an argument is read twice: by cmd.exe, whose escape is ^, and by the program, whose escape is \.
function word = quote_argument(word)
if ispc()
  word = regexprep(word, {'(\\*)"', '(\\+)$'}, {'$1$1\\"', '$1$1'});
  word = regexprep(['"' word '"'], '([()%!^"<>&|])', '^$1');
else
  word = quote_path(word);
end
end

function write_text(path, text)
[file, why] = fopen(path, 'w');
if file < 0
  error('cbamp:failed', 'The temporary file %s cannot be written: %s', path, why);
end
fwrite(file, unicode2native(text, 'UTF-8'));
fclose(file);
end

function text = read_text(path)
text = '';
file = fopen(path, 'r');
if file >= 0
  bytes = fread(file, [1 Inf], '*uint8');
  fclose(file);
  if ~isempty(bytes)
    text = native2unicode(bytes, 'UTF-8');
  end
end
end

% The error comes last, and the warnings, which the JSON has too, just before it.
function [other, failure] = split_messages(messages)
start = [regexp(messages, '^ampctl: ', 'once', 'lineanchors'), numel(messages) + 1];
failure = strtrim(messages(start(1) + numel('ampctl: '):end));
other = regexprep(messages(1:start(1) - 1), '^warning: [^\n]*\n', '', 'lineanchors');
end

function info = give_warnings(info, inputs)
[messages, codes] = deal(cell(0, 1));
for k = 1:numel(info.warnings)
  if ~strcmp(info.warning_codes{k}, 'index-order') % to_row_major has seen to that
    messages{end + 1, 1} = reword(info.warnings{k}, inputs);
    codes{end + 1, 1} = info.warning_codes{k};
    warning(['cbamp:' strrep(codes{end}, '-', '_')], '%s', messages{end});
  end
end
[info.warnings, info.warning_codes] = deal(messages, codes);
end

% Words a message for arguments, instead of files and flags.
function text = reword(text, inputs)
choice = ['[a-z-]+:[^\s;]*[^\s;.,]|auto|off|amp|unitary|ep|full-ep|real-amp|single|double|re-im|real|' ...
          'gaussian|sign|magnitude|outliers|clipped|quantized'];
rules = {
  ' \(<in>\w+\)|(?<=: )<in>\w+: ', ''
  '"<in>\w+"', 'an array'
  '<in>', ''
  '^invalid argument (.*) for "(?:-., )?(--[\w-]+)" flag(?:: strconv.*)?', '$2 cannot be $1'
  'ampctl convert --transpose turns an array', 'pass y.'''
  'ampctl solve --help', 'help cbamp_solve'
  'unknown flag', 'unknown option'
  '\s*Nothing was written$', ''
  '(?<= )-([Ay])(?!\w)', '$1'
  '--(transpose|centered|skip-nan|intercept|standardize)(?![\w-])', '''$1'', true'
  '--([a-z][a-z0-9-]*) (\d+(?:\.\d+)?)(?![\w-])', '''$1'', $2'
  ['--([a-z][a-z0-9-]*) (' choice ')(?![\w:-])'], '''$1'', ''$2'''
  '--([a-z][a-z0-9-]*)(?: [A-Z]{3,})?', '''$1'''
  '''(index|noise|skip|two|plugin|variance)-([a-z0-9]+)''', '''$1_$2'''
};
text = regexprep(strrep(text, [inputs ':'], '<in>'), rules(:, 1), rules(:, 2));
end

function remove_folder(folder)
if in_octave()
  confirm_recursive_rmdir(false, 'local');
end
[~] = rmdir(folder, 's');
end

function yes = in_octave()
yes = exist('OCTAVE_VERSION', 'builtin') ~= 0;
end
