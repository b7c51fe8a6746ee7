/* Whether counts resemble the simulation of their circuits, and in which bit order.
 *
 * An outcome z (signs) of a tile scores s(z) = sum_j m_j z_j + sum_{i<j} m_ij z_i z_j, where the m
 * are the ideal circuit's means. That is the first-order log-likelihood ratio against uniform bits,
 * kept to one- and two-bit terms so that it works at any width. Its expectation is |m|^2 on a
 * faultless device and 0 on random bits. */
#ifndef QK_BACKENDS_AGREEMENT_H
#define QK_BACKENDS_AGREEMENT_H

#include "hardware/device/device.h"
#include "quantum/circuit/counts.h"

/* Start from {0}. Sums over shots and tiles. */
typedef struct {
    size_t tiles;
    double ideal, noisy; /* the expected score with no noise, and with the device's */
    double score, score_squares;
    /* The score with the bits reversed, less `score`: over the whole string, and in each tile. */
    double gain[2], gain_squares[2], ideal_loss[2];
} qk_agreement;

/* Adds one circuit of `tiles` tiles. `counts` is an array of `parts`: one for each tile, or one for
 * the whole circuit if they are equally wide. `device` may be NULL. It does nothing once it is
 * full, so callers should offer circuits in an order that mixes their kinds. */
quark_status qk_agreement_add(qk_agreement *agreement, const qk_circuit *circuit, size_t tiles,
                              const qk_counts *counts, size_t parts, const qk_device *device,
                              quark_error *error);
/* Whether more circuits with tiles of this many bits would be ignored. */
bool qk_agreement_full(const qk_agreement *agreement, size_t tile_bits);

typedef struct {
    double signal, standard_error; /* the share of the ideal score that the counts have */
    double expected;               /* that share under the device's calibration */
    bool reversed;                 /* the opposite bit order fits better, by 5 standard errors */
    bool weak;                     /* under half of `expected`, by 3 standard errors */
    bool conclusive;               /* random bits would have been found weak */
} qk_agreement_verdict;

qk_agreement_verdict qk_agreement_judge(const qk_agreement *agreement);

#endif
