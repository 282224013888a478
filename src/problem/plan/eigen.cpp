#include "problem/plan/eigen.hpp"

#include "petsc/error.hpp"
#include "problem/problem.hpp"

namespace calor {
namespace {

/// Returns the option that asks for other modes than the slowest, if one does.
std::string choose_modes(EigenPlan& plan, const Choices& choices)
{
  for (const char* name : {"-eps_largest_real", "-eps_largest_magnitude"}) {
    if (!choices.is_on(name)) continue;
    if (choices.word("-eps_target")) throw bad_input(name, " cannot be combined with -eps_target");
    plan.wanted = EigenPlan::Wanted::fastest;
    return name;
  }
  const std::optional<double> target = choices.number("-eps_target");
  if (!target && !choices.is_on("-eps_smallest_magnitude")) return "";
  plan.wanted = EigenPlan::Wanted::nearest;
  plan.target = target.value_or(0);
  return target ? "-eps_target" : "-eps_smallest_magnitude";
}

bool shapes_the_transformation(const EigenPlan& plan, const Choices& choices)
{
  const std::string usual = plan.is_preconditioned() ? "precond" : "sinvert";
  const std::vector<std::string> names = choices.names("-st_");
  if (names != std::vector<std::string>{"-st_type"} || choices.word("-st_type") != usual) return !names.empty();
  choices.claim("-st_type");
  return false;
}

}  // namespace

std::string EigenPlan::describe() const
{
  if (method.empty()) return "";
  const std::string rates = wanted == Wanted::nearest   ? text("the rates nearest ", target)
                            : wanted == Wanted::fastest ? "the fastest rates"
                                                        : "the slowest rates";
  return text(method, " for ", rates, slepc_transforms ? ", with SLEPc's own transformation, assembled" : "");
}

EigenPlan plan_eigen(const Problem& problem, const Choices& choices)
{
  if (problem.analysis != Analysis::modes && problem.analysis != Analysis::spectrum) return {};
  EigenPlan plan;
  plan.method = choices.word("-eps_type").value_or("krylovschur");
  for (const char* prefix : {"-eps_interval", "-eps_all", "-eps_threshold", "-rg_", "-eps_largest_imaginary",
                             "-eps_smallest_imaginary", "-eps_target_imaginary"})
    if (const std::vector<std::string> names = choices.names(prefix); !names.empty())
      throw bad_input(names.front(),
                      " does not suit calor: count the modes with -eps_nev, and place them with "
                      "-eps_target");
  if (is_one_of(plan.method, {"ciss", "feast", "evsl", "lyapii"}))
    throw bad_input("-eps_type ", plan.method, " does not look for the ends of a symmetric spectrum: use krylovschur");

  const std::string chooser = choose_modes(plan, choices);
  if (problem.analysis == Analysis::spectrum) {
    plan.idle_option = chooser;
    plan.wanted = EigenPlan::Wanted::slowest;
  } else {
    plan.count = int(std::min(choices.number("-eps_nev").value_or(1), 1e9));
  }
  const bool is_interior = plan.wanted == EigenPlan::Wanted::nearest;
  if (is_interior && plan.target > 0 && plan.minimises())
    throw bad_input("-eps_type ", plan.method, " finds only the ends of the spectrum, so it cannot have ", chooser);
  plan.shift = choices.number("-st_shift");
  plan.slepc_transforms =
      plan.wanted != EigenPlan::Wanted::fastest && (shapes_the_transformation(plan, choices) || is_interior);
  return plan;
}

}  // namespace calor
