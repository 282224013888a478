#include "solvers/red_black.hpp"

#include "operator/kernels/operator.hpp"
#include "petsc/log.hpp"

namespace calor {

std::vector<Setting> RedBlack::settings()
{
  return {{"-pc_redblack_omega", "Relaxation factor; 1 is Gauss-Seidel", &omega_},
          {"-pc_redblack_symmetric", "Sweep forward, then backward", &symmetric_}};
}

void RedBlack::set_up(Mat matrix)
{
  if (!(omega_ > 0 && omega_ < 2)) throw bad_input("-pc_redblack_omega must lie between 0 and 2, or SOR diverges");
  const Stencil<double> stencil = Operator::of(matrix, "-pc_type redblack").stencil().without_mask();
  smoother_ = std::make_unique<Smoother<double>>(stencil, omega_, 4);
  smoother_->set_shift(stencil.shift());
  if (f_.box() != stencil.box()) f_ = {stencil.partition(), {}};
}

void RedBlack::apply(Vec residual, Vec correction, bool transposed)
{
  const LogEvent event("CalorRedBlack");
  const ReadView in(residual);
  const WriteView out(correction);
  const ColouredField<double>& u = smoother_->u();
  const Box& box = u.box();
  std::vector<Pass> passes{
      {[&](int j, int k) { std::copy_n(&in[box.row_start(j, k)], box.extent(0), f_.row(j, k)); }, {}}};
  smoother_->append(passes, f_, 1, transposed && !symmetric_ ? Direction::backward : Direction::forward, true);
  if (symmetric_) smoother_->append(passes, f_, 1, Direction::backward, false);
  passes.push_back({[&](int j, int k) { std::copy_n(u.row(j, k), box.extent(0), &out[box.row_start(j, k)]); }, {}});
  sweep(u.partition(), u.reach(), passes);
  log_flops((symmetric_ ? 2 : 1) * smoother_->flops_per_sweep());
}

std::vector<std::string> RedBlack::describe() const
{
  return {text(symmetric_ ? "symmetric" : "forward", " sweep, omega ", omega_,
               smoother_ ? text(", ", smoother_->u().colouring().colours(), " colours") : "")};
}

}  // namespace calor
