% Solves the problems from `ide2net draw` in MATLAB or Octave, for `ide2net score`.
% The precoder here is the Wiener filter with 1-bit DACs. Put your own in its place.
load('problems.mat');                   % H, s, snr_db, setup and more
[K, N, channels] = size(H);
vectors = size(s, 2);

x = zeros(N, vectors, channels, numel(snr_db));
for i = 1:numel(snr_db)
    noise_var = 10^(-snr_db(i) / 10);   % the transmit power is 1
    for c = 1:channels
        Hc = H(:, :, c);
        r = Hc' * ((Hc * Hc' + K * noise_var * eye(K)) \ s(:, :, c));
        x(:, :, c, i) = (sign(real(r)) + 1i * sign(imag(r))) / sqrt(2 * N);
    end
end

save('solved.mat', 'H', 's', 'snr_db', 'setup', 'x', '-v7');
