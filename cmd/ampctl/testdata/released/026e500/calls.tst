% The MATLAB calls of this release, for Octave. Expected values are closed forms.

%!shared A, x, y, given, ridge
%! randn('state', 1);
%! A = complex(randn(30, 40), randn(30, 40)) / sqrt(80);
%! x = complex(randn(40, 1), randn(40, 1));
%! y = A * x;
%! given = {'prior', 'gaussian:var=2', 'noise', 0.2, 'tol', 1e-10};
%! ridge = @(A, y) (A' * A + 0.1 * eye(40)) \ (A' * y);

%!test % the three results
%! warning('off', 'all', 'local');
%! [estimate, variance, info] = cbamp_solve(A, y, given{:}, 'truth', x, 'holdout', 0.2, 'Threads', 1, 'method', []);
%! assert(estimate, ridge(A, y), 1e-6);
%! assert(size(variance), [40 1]);
%! assert({info.status, info.m, info.n, info.noise, info.holdout.count}, {'converged', 30, 40, 0.2, 6});
%! assert(info.mse, mean(abs(estimate - x) .^ 2), 1e-9);
%! assert(iscell(info.warnings) && iscell(info.warning_codes) && ischar(info.prior));
%! assert(size(cbamp_solve(A, y)), [40 1]);

%!test % forms of the data
%! warning('off', 'all', 'local');
%! assert(cbamp_solve(sparse(A), y.', given{:}, 'method', 'full-ep'), ridge(A, y), 1e-6);
%! [estimate, ~, info] = cbamp_solve(A.', [y, -y], given{:}, 'transpose', true, 'damping', 0.1, 'iterations', 400);
%! assert(estimate, ridge(A, [y, -y]), 1e-6);
%! assert(numel(info.columns), 2);
%! estimate = cbamp_solve(A, [NaN; y(2:end)], given{[1 2 5 6]}, 'noise_rows', 0.2 * ones(30, 1), 'skip-nan', true);
%! assert(estimate, ridge(A(2:end, :), y(2:end)), 1e-6);
%! [~, ~, info] = cbamp_solve(A, y, given{:}, 'likelihood', 'outliers:rate=0.05,var=10', 'intercept', true);
%! assert({info.likelihood, numel(info.intercept)}, {'outliers:rate=0.05,var=10', 2});

%!test % Fourier rows count from 1, column by column
%! warning('off', 'all', 'local');
%! F = reshape(x, 5, 8); mask = reshape(mod(1:40, 3) > 0, 5, 8); list = flipud(find(mask));
%! shrunk = mask .* F / 1.1 * sqrt(40);
%! for data = {{F(mask), 'rows', mask}, {F(list), 'rows', list}, {F, 'rows', mask}}
%!   assert(cbamp_solve([], data{1}{:}, 'fourier', [5 8], given{:}), ifftn(shrunk), 1e-6);
%! end
%! estimate = cbamp_solve([], F(mask), 'fourier', [5 8], 'rows', mask, 'centered', true, given{:});
%! assert(estimate, fftshift(ifftn(ifftshift(shrunk))), 1e-6);
%! assert(size(cbamp_solve([], F, 'fourier', [5 8], 'rows', mask, 'wavelet', 'haar:1', 'iterations', 3)), [5 8]);
%! assert(size(cbamp_solve([], x(list), 'fourier', 40, 'rows', list, 'windows', 8, 'iterations', 3)), [40 1]);

%!error id=cbamp:input cbamp_solve(A, y(1:5))
%!error id=cbamp:failed warning('off', 'all', 'local'); cbamp_solve(A + 1, y, given{:}, 'method', 'amp')
%!error id=cbamp:precision_ignored
%! warning('error', 'cbamp:precision_ignored', 'local');
%! cbamp_solve(sparse(A), y, given{:}, 'precision', 'single');
%!warning id=cbamp:failed cbamp_solve(A, [y, y * NaN], given{:});
