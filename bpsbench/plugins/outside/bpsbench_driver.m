function bpsbench_driver()
% Calls one function for bpsbench, as often as it is asked to, in GNU Octave or MATLAB.
%
% The two sides exchange MAT files in one folder. An empty file of the same name without ".mat"
% says that a file is complete. The driver runs until bpsbench ends its process.
    folder = getenv('BPSBENCH_FOLDER');
    home = pwd;
    if exist('OCTAVE_VERSION', 'builtin')
        crash_dumps_octave_core(false);
    end
    send(folder, struct('is_ready', true));
    while true
        request = receive(folder);
        cd(home);  % an earlier call may have left it
        reply = timed_call(request.name, request.grid);
        if exist('OCTAVE_VERSION', 'builtin')
            fflush(stdout);
        end
        send(folder, reply);
    end
end

function reply = timed_call(name, grid)
    if exist('rng', 'file')
        rng(mod(grid.seed, 2^32));
    else  % Octave before version 7
        rand('twister', grid.seed);
        randn('twister', grid.seed);
    end
    try
        started = tic;
        cpu_before_s = cputime;
        members = feval(name, grid);
        reply.cpu_s = cputime - cpu_before_s;
        reply.wall_s = toc(started);
        if isempty(members) || (isnumeric(members) && isreal(members) && isvector(members))
            reply.members = full(double(members(:)));
        else
            reply.kind = sprintf('a %d by %d %s', size(members, 1), size(members, 2), class(members));
        end
    catch problem
        % Text is sent as its bytes, as the two programs store characters differently.
        frames = '';
        for frame = reshape(problem.stack, 1, [])
            frames = sprintf('%s%d|%s|%s\n', frames, frame.line, frame.name, frame.file);
        end
        reply = struct('error', as_bytes(problem.message), 'frames', as_bytes(frames));
    end
end

function bytes = as_bytes(text)
    if exist('OCTAVE_VERSION', 'builtin')
        bytes = uint8(text);
    else
        bytes = unicode2native(text, 'UTF-8');
    end
end

function request = receive(folder)
    marker = fullfile(folder, 'request');
    while ~exist(marker, 'file')
        pause(0.002);
    end
    delete(marker);
    request = load([marker '.mat']);
    if iscell(request.grid.buses)
        request.grid.buses = cellfun(@as_text, request.grid.buses, 'UniformOutput', false);
    end
end

function text = as_text(bytes)
    if exist('OCTAVE_VERSION', 'builtin')
        text = char(bytes(:)');
    else
        text = native2unicode(bytes(:)', 'UTF-8');
    end
end

function send(folder, reply)
    marker = fullfile(folder, 'reply');
    save([marker '.mat'], '-v6', '-struct', 'reply');
    fclose(fopen(marker, 'w'));
end
