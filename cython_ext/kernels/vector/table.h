/* Defines KERNEL_TABLE for the instruction set of the file that includes it. */
#include <math.h>
#include <string.h>

#include "kernels.h"
#include "lanes.h"

#include "tridiagonal.h"
#include "cone.h"
#include "tiles.h"
#include "simplices.h"
#include "triangles.h"
#include "min_plus.h"
#include "low_rank.h"
#include "forms.h"
#include "losses.h"

const Kernels KERNEL_TABLE = {
    project_cone,    project_simplices, to_blocks,     advance,
    sweep_triangles, spread_triangles,  tabulate_side, min_plus,
    step_pairs,      add_gradient,        climb,         tile_of_pairs,
    least_triangles, extend_losses,     price_squares, multiply_form,
};
