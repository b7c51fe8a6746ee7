/* The feature kernel, written once for vectors of any width. A file that defines LANE_BITS and
 * includes this gets `workspace_bytes` and `run_task`, from which to make a qk_feature_kernel.
 * A "row" here is one step's input, which in a ladder is a patch of the data's rows. */
#ifndef QK_ISING_KERNEL_H
#define QK_ISING_KERNEL_H

#include <string.h>

#include "quantum/engines/ising/export.h"
#include "quantum/engines/ising/readings.h"
#include "quantum/engines/ising/step.h"

/* The rows that all lanes take at once: as many as bring one of them to the end of a window. */
typedef struct {
    size_t rows;
    size_t clock; /* rows since the task began, these included */
} leg;

static bool goes_on(worker *self, size_t states)
{
    self->effort->vectors += states * self->state_size;
    return qk_tasks_continue(&self->job->tasks, self->effort, self->thread);
}

/* Brings states[i] to be psi_(first + i). With `rows` new rows, psi_k starts k - 1 rows before the
 * last of them; one deeper than `rows` was kept from the leg before. */
static bool drive_tile(complex_vector *const *states, size_t first, size_t count, worker *self,
                       const complex_vector *encoded, size_t rows)
{
    const size_t last = first + count - 1;
    for (size_t starting = qk_min(last, rows); starting > 0; starting--) {
        const size_t row = rows - starting, started = qk_max(starting + 1, first) - first;
        const gate *gates = self->gates + (1 + row) * self->qubits;
        if (started < count)
            step(states + started, count - started, self, row);
        if (starting >= first)
            start_state(states[starting - first], self, encoded + row * self->qubits, gates);
        if (!goes_on(self, count))
            return false;
    }
    return true;
}

/* Takes one reservoir, the bundle's `member`, along a leg. Tiles are cut by depth alone, so the
 * states are summed in the same order whatever was kept. */
static bool drive(worker *self, size_t member, leg way)
{
    const qk_kernel_job *job = self->job;
    const size_t depth = self->unitary->depth, rows = qk_min(way.rows, depth);
    const complex_vector *encoded = self->encoded + (way.rows - rows) * self->qubits;
    gate *last_gates = self->last_gates + member * self->qubits;
    memcpy(self->gates, last_gates, self->qubits * sizeof(gate));
    make_gates(self->gates + self->qubits, self, encoded, rows);
    memcpy(last_gates, self->gates + rows * self->qubits, self->qubits * sizeof(gate));
    if (job->shares_diagonals)
        share_diagonals(self, rows);
    memset(self->sums, 0, job->marginals.entries * sizeof *self->sums);

    for (size_t first = 1; first <= depth; first += job->tile) {
        const size_t count = qk_min(job->tile, depth + 1 - first);
        complex_vector *states[QK_MOST_TILE];
        for (size_t i = 0; i < count; i++) {
            const size_t slot = member * job->deepest + (way.clock - first - i) % depth;
            states[i] = job->run > 1 ? self->kept + slot * self->state_size
                                     : self->tile + i * self->state_size;
        }
        if (!drive_tile(states, first, count, self, encoded, rows))
            return false;
        finish(states, count, self, rows, self->unitary->amplitudes + first);
        if (job->request.visit)
            export_tile(self, first, count);
        else
            add_tile(self, count);
    }
    return true;
}

static void deliver(worker *self, size_t reservoir, const qk_lane *lanes)
{
    const qk_kernel_job *job = self->job;
    const size_t count = job->request.bank->pauli_count;
    if (!job->request.visit)
        read_features(self);
    for (size_t lane = 0; lane < job->abreast; lane++) {
        const size_t window = lanes[lane].window;
        if (!qk_lane_has_arrived(&lanes[lane]))
            continue;
        self->effort->deliveries++;
        if (job->request.visit) {
            job->request.visit(window, reservoir, exported_states(self, lane), self->thread,
                               job->request.user);
            continue;
        }
        double *out = job->request.out + (window * job->request.bank->count + reservoir) * count;
        for (size_t p = 0; p < count; p++)
            out[p] = self->features[p][lane];
    }
}

static void run_task(qk_kernel_job *job, size_t task, size_t thread, void *workspace)
{
    worker self = {.job = job, .thread = thread};
    divide_workspace(&self, job, workspace);
    const size_t bundles = job->request.bank->count / job->bundle;
    qk_lane lanes[LANES] = {{0}};
    for (size_t l = 0; l < job->abreast; l++)
        lanes[l] =
            qk_lane_start(&job->request, task / bundles * job->abreast + l, job->run, job->deepest);
    for (leg way = {0};
         (way.rows = qk_lanes_advance(lanes, job->abreast, &job->request, job->deepest));) {
        encode(&self, lanes, way.rows);
        way.clock += way.rows;
        for (size_t member = 0; member < job->bundle; member++) {
            const size_t reservoir = task % bundles * job->bundle + member;
            self.unitary = &job->unitaries[reservoir];
            if (!drive(&self, member, way))
                return;
            deliver(&self, reservoir, lanes);
        }
    }
}

#endif
