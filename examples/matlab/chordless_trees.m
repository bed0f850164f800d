function members = chordless_trees(grid)
% Splits the buses into trees without chords, and takes a relay on each line between two trees.
% problem: relays
%
% Try it:  bpsbench solve case57 --plugin chordless_trees.m --method chordless_trees
%
% Buses and lines are numbered from 1. Line k has the relay 2k - 1 at grid.ends(k, 1), and the relay
% 2k at grid.ends(k, 2). docs/proofs.md says why such a set breaks every directed loop.
    first = grid.ends(:, 1);
    second = grid.ends(:, 2);
    n = grid.bus_count;
    lines_between = sparse([first; second], [second; first], 1, n, n);

    tree = zeros(n, 1);
    lines_to_tree = zeros(n, 1);
    [~, roots] = sort(full(sum(lines_between, 2)), 'descend');
    for root = roots'
        waiting = root;
        touched = [];
        while ~isempty(waiting)
            bus = waiting(1);
            waiting(1) = [];
            % A bus with two lines to the tree would close a loop inside it.
            if tree(bus) == 0 && lines_to_tree(bus) <= 1
                tree(bus) = root;
                [neighbours, ~, counts] = find(lines_between(:, bus));
                lines_to_tree(neighbours) = lines_to_tree(neighbours) + counts;
                waiting = [waiting; neighbours];
                touched = [touched; neighbours];
            end
        end
        lines_to_tree(touched) = 0;
    end

    is_self_loop = first == second;
    at_first = find(tree(first) < tree(second) | is_self_loop);
    at_second = find(tree(second) < tree(first) | is_self_loop);
    members = [2 * at_first - 1; 2 * at_second];
end
