/* Finds sets of relays for bpsbench, by the protocol "edges".
 *
 * Each try splits the buses into trees without chords, in a random order, and takes one relay on
 * each line between two trees. Each set that is smaller than all before it is printed.
 *
 *     cc -O2 -o random_trees random_trees.c
 *     bpsbench solve case57 --plugin random_trees.toml --method random-trees
 *
 * Inside, everything is numbered from 0: relay r sits at the bus at[r], and r ^ 1 is the other relay
 * of its line. The protocol numbers from 1.
 */
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { TRIES = 2000, NONE = -1 };

static int bus_count, relay_count;
static int *at, *first_relay, *next_relay, *tree, *waiting;

static int *new_array(int count) {
    int *array = calloc((size_t)count + 1, sizeof *array);
    if (!array) {
        fputs("out of memory\n", stderr);
        exit(1);
    }
    return array;
}

static int read_grid(void) {
    int line_count;
    if (scanf("%d %d", &bus_count, &line_count) != 2) return 0;
    relay_count = 2 * line_count;
    at = new_array(relay_count);
    next_relay = new_array(relay_count);
    waiting = new_array(relay_count);
    first_relay = new_array(bus_count);
    tree = new_array(bus_count);
    for (int bus = 0; bus < bus_count; bus++) first_relay[bus] = NONE;
    for (int relay = 0; relay < relay_count; relay++) {
        if (scanf("%d", &at[relay]) != 1) return 0;
        at[relay]--;
        next_relay[relay] = first_relay[at[relay]];
        first_relay[at[relay]] = relay;
    }
    return 1;
}

/* Adds buses to the root's tree, in a random order, for as long as any has just one line to it. */
static void grow_tree(int root) {
    int waiting_count = 0;
    waiting[waiting_count++] = root;
    while (waiting_count > 0) {
        int place = rand() % waiting_count, bus = waiting[place], lines_to_tree = 0;
        waiting[place] = waiting[--waiting_count];
        if (tree[bus] != NONE) continue;
        for (int relay = first_relay[bus]; relay != NONE; relay = next_relay[relay])
            lines_to_tree += tree[at[relay ^ 1]] == root;
        if (lines_to_tree > 1) continue;
        tree[bus] = root;
        for (int relay = first_relay[bus]; relay != NONE; relay = next_relay[relay])
            waiting[waiting_count++] = at[relay ^ 1];
    }
}

static int is_taken(int relay) {
    return tree[at[relay]] < tree[at[relay ^ 1]] || at[relay] == at[relay ^ 1];
}

int main(int argc, char **argv) {
    if (argc != 3 || !read_grid()) {
        fputs("usage: random_trees SEED SECONDS < GRID\n", stderr);
        return 2;
    }
    srand((unsigned)strtoul(argv[1], NULL, 10));
    double time_limit_s = atof(argv[2]);
    int best_size = relay_count + 1;
    for (int try = 0; try < TRIES; try++) {
        int start = bus_count ? rand() % bus_count : 0, size = 0;
        for (int bus = 0; bus < bus_count; bus++) tree[bus] = NONE;
        for (int bus = 0; bus < bus_count; bus++) grow_tree((start + bus) % bus_count);
        for (int relay = 0; relay < relay_count; relay++) size += is_taken(relay);
        if (size < best_size) {
            best_size = size;
            for (int relay = 0; relay < relay_count; relay++)
                if (is_taken(relay)) printf("%d\n", relay + 1);
            printf("\n");
            fflush(stdout); /* so that the set counts at once, and also if the time is then up */
        }
        if (size == 0 || (double)clock() / CLOCKS_PER_SEC >= time_limit_s) break;
    }
    return 0;
}
