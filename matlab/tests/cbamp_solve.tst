% Tests for Octave. With matlab/ on its path: test('cbamp_solve.tst')

%!shared A, x, y, given, db
%! randn('state', 1); rand('state', 1);
%! A = complex(randn(100, 200), randn(100, 200)) / 20;
%! x = complex(randn(200, 1), randn(200, 1)) / sqrt(2) .* (rand(200, 1) < 0.1);
%! y = A * x + complex(randn(100, 1), randn(100, 1)) * sqrt(0.5e-4);
%! given = {'prior', 'bernoulli-gaussian:rho=0.1,var=1', 'noise', 1e-4};
%! db = @(estimate, x) 20 * log10(norm(estimate(:) - x(:)) / norm(x(:)));

%!test % nothing to tune
%! [estimate, variance, info] = cbamp_solve(A, y, 'truth', x);
%! assert(size(variance), [200 1]);
%! assert(db(estimate, x) < -25);
%! assert(info.nmse_db, db(estimate, x), 1e-9);
%! assert({info.status, info.warnings}, {'converged', cell(0, 1)});

%!test % a Gaussian prior is ridge regression, however A is stored
%! warning('off', 'all', 'local');
%! B = sign(real(A)); b = real(y);
%! for form = {B, sparse(B), single(B), int8(B), B > 0, sparse(B > 0), sparse(A), eye(100) * 2}
%!   C = full(double(form{1}));
%!   estimate = cbamp_solve(form{1}, b', 'Prior', 'gaussian:var=1', 'noise', 1/3, 'tol', 1e-11);
%!   assert(estimate, (C' * C + eye(columns(C)) / 3) \ (C' * b), 1e-6);
%! end

%!test % a batch, and a switch
%! [estimate, ~, info] = cbamp_solve(A.', [y, -y], given{:}, 'transpose', true, 'method', []);
%! assert(db(estimate, [x, -x]) < -25);
%! assert(numel(info.columns), 2);

%!test % a likelihood, and an option that is an array
%! signs = complex(sign(real(y)), sign(imag(y)));
%! [~, ~, info] = cbamp_solve(A, signs, given{:}, 'likelihood', 'sign');
%! assert(info.likelihood, 'sign');
%! assert(db(cbamp_solve(A, [NaN; y(2:end)], given{1:2}, 'noise_rows', 1e-4 * ones(100, 1), 'skip_nan', true), x) < -25);

%!test % Fourier rows are MATLAB's linear indices
%! for shape = {[512 1], [16 32], [4 8 16]}
%!   image = complex(randn(shape{1}), randn(shape{1})) / sqrt(2) .* (rand(shape{1}) < 0.1);
%!   F = fftn(image) / sqrt(512); mask = rand(shape{1}) < 0.5; list = flipud(find(mask));
%!   centred = fftshift(fftn(ifftshift(image))) / sqrt(512);
%!   warning('off', 'cbamp:whole_spectrum', 'local');
%!   for data = {{F(mask), 'rows', mask}, {F(list), 'rows', list}, {F, 'rows', mask}, {centred(mask), 'rows', mask, 'centered', true}}
%!     [estimate, ~, info] = cbamp_solve([], data{1}{:}, 'fourier', shape{1}, given{1:2}, 'noise', 0, 'truth', image);
%!     assert(estimate, image, 1e-3);
%!     assert(info.nmse_db < -50 && ~any(strcmp(info.warning_codes, 'index-order')));
%!   end
%!   assert(cbamp_solve([], [F(mask), -F(mask)], 'fourier', shape{1}, 'rows', mask, given{1:2}, 'noise', 0), [image(:), -image(:)], 1e-3);
%! end

%!test % a spectrum with as many columns as there are samples
%! warning('off', 'all', 'local');
%! F = complex(randn(8, 4), randn(8, 4)); list = [2 11 20 29];
%! options = {'fourier', [8 4], 'rows', list, 'prior', 'gaussian:var=1', 'noise', 1};
%! assert(cbamp_solve([], F, options{:}), cbamp_solve([], F(list), options{:}));

%!test % awkward paths and quotes stay text, and nothing is left
%! [parent, before] = deal(tempname(), {getenv('TMPDIR'), getenv('AMPCTL')});
%! folder = [parent '/it''s a "$(exit 1)" `b` \d*; é:(1)'];
%! mkdir(folder);
%! unwind_protect
%!   [~, program] = system('command -v "${AMPCTL:-ampctl}"');
%!   symlink(strtrim(program), [folder '/ampctl']);
%!   setenv('TMPDIR', folder); setenv('AMPCTL', [folder '/ampctl']);
%!   [estimate, ~, info] = cbamp_solve(A, y, 'prior', 'radial:logp="-r^2",rho=0.1', 'noise', 1e-4, 'report', [folder '/r.html']);
%!   assert(db(estimate, x) < -25);
%!   assert(info.written, {[folder '/r.html']});
%!   fail('cbamp_solve(A, y(1:5))', '^y has 5 entries, but A is 100');
%!   assert(readdir(folder), {'.'; '..'; 'ampctl'; 'r.html'});
%!   setenv('AMPCTL', [folder '/absent']);
%!   fail('cbamp_solve(A, y)', 'setenv');
%! unwind_protect_cleanup
%!   setenv('TMPDIR', before{1}); setenv('AMPCTL', before{2});
%!   confirm_recursive_rmdir(false, 'local');
%!   rmdir(parent, 's');
%! end_unwind_protect

%!function write(path, text)
%! file = fopen(path, 'w'); fputs(file, text); fclose(file);
%!endfunction

%!test % under tcsh, as MATLAB may run it, with ~ in paths and MATLAB's libraries kept from plugins
%! names = {'HOME', 'TMPDIR', 'AMPCTL', 'AMPCTL_PYTHON', 'LD_LIBRARY_PATH'};
%! before = cellfun(@getenv, names, 'UniformOutput', false);
%! [~, program] = system('command -v "${AMPCTL:-ampctl}"');
%! parent = tempname(); home = [parent '/it''s !x \\ $y'];
%! mkdir(home);
%! unwind_protect
%!   write([home '/ampctl'], sprintf('#!/bin/sh\nprintf %%s "${LD_LIBRARY_PATH-none} $AMPCTL_PYTHON" >"$HOME/seen"\nexec "%s" "$@"', strtrim(program)));
%!   system(['chmod +x ' parent '/*/ampctl']);
%!   write([parent '/system.m'], ['function status = system(command), setenv(''COMMAND'', command); ' ...
%!                                'status = builtin(''system'', ''tcsh -fc "$COMMAND"''); end']);
%!   write([parent '/matlabroot.m'], 'function root = matlabroot(), root = ''/opt/MATLAB''; end');
%!   warning('off', 'Octave:shadowed-function', 'local');
%!   addpath(parent);
%!   cellfun(@setenv, names, {home, home, '~/ampctl', '~/python', '/opt/MATLAB/sys/os/glnxa64:/my/lib:/opt/MATLAB/extern/lib'});
%!   [estimate, ~, info] = cbamp_solve(A, y, 'prior', "radial:logp=\"-r^2\",\nrho=0.1", 'noise', 1e-4, 'report', '~/r.html');
%!   assert(db(estimate, x) < -25);
%!   assert(info.written, {[home '/r.html']});
%!   assert(fileread([home '/seen']), ['/my/lib ' home '/python']);
%!   assert(strncmp(getenv('COMMAND'), '/bin/sh', 7));
%!   setenv('LD_LIBRARY_PATH', '/opt/runtime/bin/glnxa64');
%!   fail('cbamp_solve(A, y, ''plugin'', {''~/absent.py''})', '\$y/absent.py');
%!   assert(strtok(fileread([home '/seen'])), 'none');
%! unwind_protect_cleanup
%!   rmpath(parent);
%!   cellfun(@setenv, names, before);
%!   confirm_recursive_rmdir(false, 'local');
%!   rmdir(parent, 's');
%! end_unwind_protect

%!error id=cbamp:input cbamp_solve(A, y(1:5))
%!error <add 'transpose', true> cbamp_solve(A.', y)
%!error <unknown option: 'priro'; the nearest is 'prior'> cbamp_solve(A, y, 'priro', 'laplace')
%!error <'noise' cannot be an array$> cbamp_solve(A, y, 'noise', [1 2])
%!error <add 'skip_nan', true> cbamp_solve(A, [NaN; y(2:end)])
%!error <pairs> cbamp_solve(A, y, 'prior')
%!error <A cannot be a function_handle> cbamp_solve(@fft, y)
%!error <y cannot be a cell> cbamp_solve(A, {1, 2})
%!error <the rows include 0, but they count from 1 to 8> cbamp_solve([], [1 2], 'fourier', 8, 'rows', [0 3])
%!error id=cbamp:failed warning('off', 'all', 'local'); cbamp_solve(A + 1, y, given{:}, 'method', 'amp')
%!warning id=cbamp:precision_ignored cbamp_solve(sparse(A), y, given{:}, 'precision', 'single');
%!warning <^'precision', 'single' has no effect> cbamp_solve(sparse(A), y, given{:}, 'precision', 'single');
%!warning id=cbamp:failed cbamp_solve(A, [y, y * NaN], given{:});

%!test % a shape is MATLAB's own
%! image = reshape(x, 20, 10);
%! [estimate, variance, info] = cbamp_solve(A, y, given{:}, 'shape', [20 10], 'truth', image);
%! assert([size(estimate), size(variance)], [20 10 20 10]);
%! assert(db(estimate, image) < -25);
%! assert(info.nmse_db, db(estimate, image), 1e-9);
