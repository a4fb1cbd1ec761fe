/* Lists the terms in equation (5) of docs/methods/kronecker.md, and the moves of the tail in
 * each. */
#include "base/minmax.h"
#include "kronecker/blocks.h"

static double pairs_in(const int parts[2]) {
    return parts[0] * (parts[0] - 1.0) + parts[1] * (parts[1] - 1.0);
}

/* Adds a move that is given as a merge. A term of splits takes its reverse. */
static void add_move(block_term *term, tail_move merge) {
    merge.rates[RATES_SYMMETRIC] = sqrt(merge.rates[0]) * sqrt(merge.rates[1]);
    const tail_move split = {{merge.gained[0], merge.gained[1]},
                             {merge.lost[0], merge.lost[1]},
                             {merge.rates[1], merge.rates[0], merge.rates[RATES_SYMMETRIC]}};
    if (merge.rates[0] > 0 || merge.rates[1] > 0) {
        tail_move *move = &term->moves[term->move_count++];
        *move = term->merge ? merge : split;
        /* P counts the pairs together where splits are scaled, and those apart where merges are. */
        move->followed_change =
            (term->merge ? -1 : 1) * (pairs_in(move->gained) - pairs_in(move->lost));
    }
}

/* Every pair of small parts with this sum merges, into the tail or out of it. */
static void add_pairs(const block_chain *blocks, int sum, block_term *term) {
    for (int i = larger(1, sum - blocks->cut), j = sum - i; i <= j; i++, j--) {
        add_move(term, (tail_move){{i, j},
                                   {sum <= blocks->cut ? sum : 0, 0},
                                   {rates_merge(&blocks->rates, i, j) / (i == j ? 2 : 1),
                                    rates_split(&blocks->rates, i, j)}});
    }
}

static void list_shift(bool merge, int shift, block_chain *blocks) {
    block_term *term = &blocks->terms[blocks->term_count++];
    *term = (block_term){.merge = merge,
                         .shift = shift,
                         .has_edges = shift <= blocks->cut,
                         .head_flips = shift == 0 || shift > blocks->cut};
    if (shift > blocks->cut) {
        add_pairs(blocks, shift, term);
    } else {
        add_move(term, (tail_move){{shift, 0}, {0, 0}, {1, 1}});
    }
}

/* All the merges, or all the splits. The first call lists them by falling shift and the second by
 * rising, so that the two terms with edges and shift 0, which read the same rows, come together. */
static void list_one_direction(bool merge, block_chain *blocks) {
    const bool first = blocks->term_count == 0;
    const int most = smaller(2 * blocks->cut, blocks->rates.max_size);
    block_term *within_tail = &blocks->terms[blocks->term_count++];
    *within_tail = (block_term){.merge = merge};
    for (int sum = 2; sum <= blocks->cut; sum++) {
        add_pairs(blocks, sum, within_tail);
    }
    for (int shift = 0; shift <= most; shift++) {
        list_shift(merge, first ? most - shift : shift, blocks);
    }
}

/* The scaled terms of (11) come first: the splits for a spell together, and the merges for one
 * apart. */
void cf_blocks_list_terms(block_chain *blocks) {
    const bool merges_first = chain_is_lumped(blocks->kind) && !chain_is_together(blocks->kind);
    list_one_direction(merges_first, blocks);
    blocks->scaled_terms = chain_is_lumped(blocks->kind) ? blocks->term_count : 0;
    list_one_direction(!merges_first, blocks);
}
