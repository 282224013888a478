#include "input/options/option_names.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "formula/text.hpp"
#include "problem/problem.hpp"

namespace calor::input {
namespace {

/// The first words of PETSc's and SLEPc's options.
constexpr std::string_view petsc_families =
    "ksp pc snes ts eps st bv ds rg da dm mat vec is ao sf mg sub npc redundant telescope fieldsplit log options "
    "malloc memory info viewer draw random petsc slepc vecscatter matptap matmatmult matstash vecstash "
    "matrap matpartitioning mattransposematmult inner mpi omp fas ngs hmg deflation svd device matload vecload";

/// Whole names of theirs, by the kind of value, for suggestions and so that numbers can be formulas.
constexpr std::string_view petsc_reals =
    "ksp_atol ksp_divtol ksp_richardson_scale pc_sor_omega pc_factor_fill pc_hypre_boomeramg_strong_threshold "
    "snes_atol snes_stol snes_divergence_tolerance snes_linesearch_damping ts_rtol ts_atol ts_init_time "
    "ts_adapt_dt_min ts_adapt_dt_max ts_adapt_safety ts_theta_theta eps_tol eps_target st_shift";
constexpr std::string_view petsc_integers =
    "ksp_gmres_restart pc_sor_its pc_sor_lits pc_mg_levels pc_factor_levels pc_asm_overlap snes_max_it "
    "snes_max_funcs snes_lag_jacobian snes_lag_preconditioner ts_max_reject ts_max_snes_failures ts_bdf_order "
    "eps_ncv eps_mpd eps_max_it da_processors_x da_processors_y da_processors_z";
constexpr std::string_view petsc_choices =
    "ksp_norm_type ksp_pc_side pc_hypre_type pc_gamg_type pc_mg_type pc_mg_cycle_type pc_factor_mat_solver_type "
    "snes_type snes_linesearch_type ts_adapt_type ts_rk_type ts_ssp_type ts_arkimex_type ts_rosw_type "
    "ts_exact_final_time eps_type st_type";
constexpr std::string_view petsc_others =
    "ksp_monitor_true_residual ksp_monitor_short ksp_monitor_singular_value ksp_converged_reason ksp_view_mat "
    "ksp_view_rhs ksp_view_solution ksp_error_if_not_converged ksp_initial_guess_nonzero pc_sor_symmetric "
    "pc_sor_forward pc_sor_local_forward pc_sor_local_symmetric pc_mg_galerkin snes_view snes_converged_reason "
    "snes_monitor_short snes_ksp_ew snes_mf snes_mf_operator snes_fd snes_test_jacobian ts_view ts_monitor "
    "ts_adapt_monitor eps_view eps_monitor eps_converged_reason dm_view da_view options_left options_view "
    "memory_view malloc_debug malloc_dump malloc info skip_petscrc fp_trap no_signal_handler start_in_debugger "
    "stop_for_debugger on_error_abort on_error_mpiabort on_error_attach_debugger debugger_ranks debugger_pause "
    "debug_terminal error_output_stdout error_output_none checkstack check_pointer_intensity objects_dump "
    "citations display nox nox_warning x_virtual build_twosided use_gpu_aware_mpi get_total_flops shared_tmp "
    "not_shared_tmp tmp";

struct Index {
  std::map<std::string, Meaning, std::less<>> fixed;              ///< whole names, those of faces included
  std::map<std::string, std::map<std::string, Meaning>> endings;  ///< such as "region_", then "_box"
  std::map<std::string, Meaning, std::less<>> prefixes;           ///< such as "probe_"
  std::set<std::string_view> families;
  std::map<std::string_view, Option> unlisted;

  Index()
  {
    for (const Section& section : catalogue())
      for (const Option& option : section.options) add({&option, section.group, true});
    for (const std::string_view family : split(petsc_families, ' ')) families.insert(family);
    for (const auto& [kind, names] : {std::pair(Kind::real, petsc_reals), std::pair(Kind::integer, petsc_integers),
                                      std::pair(Kind::choice, petsc_choices), std::pair(Kind::verbatim, petsc_others)})
      for (const std::string_view name : split(names, ' '))
        add({&(unlisted[name] = {name, kind, kind == Kind::verbatim ? "" : "value"}), Group::petsc, true});
  }

  void add(Meaning meaning)
  {
    const std::string name(meaning.option->name);
    if (meaning.group == Group::materials) endings["region_"]["_" + name] = meaning;
    if (const std::size_t at = name.find("NAME_"); at != name.npos)
      endings[name.substr(0, at)][name.substr(at + 4)] = meaning;
    else if (name.ends_with("NAME")) prefixes[name.substr(0, name.rfind('_') + 1)] = meaning;
    else if (!name.starts_with("bc_FACE")) fixed[name] = meaning;
    else
      for (std::size_t face = 0; face <= face_names.size(); ++face) {
        meaning.subject = face < face_names.size() ? face_names[face] : "all";
        fixed["bc_" + meaning.subject + name.substr(name.rfind('_'))] = meaning;
      }
  }
};

const Index& index()
{
  static const Index the_index;
  return the_index;
}

/// Unlike key_of(), keeps every byte in its place.
std::string folded(std::string_view name)
{
  std::string key = lower(name);
  std::ranges::replace(key, '-', '_');
  return key;
}

Meaning with_subject(Meaning meaning, std::string_view name, std::size_t before, std::size_t after)
{
  meaning.subject = name.substr(before, name.size() - before - after);
  // In a name that is all capitals, the case says nothing.
  if (std::ranges::none_of(name, [](char c) { return c >= 'a' && c <= 'z'; })) meaning.subject = lower(meaning.subject);
  return meaning;
}

/// A slip in one of these would pass for an option of PETSc's, and change the case.
bool is_slip_of_calors(const std::string& key)
{
  return std::ranges::any_of(index().fixed, [&](const auto& entry) {
    const auto& [name, meaning] = entry;
    const bool guarded = meaning.group != Group::petsc || name == "ts_max_time" || name == "ts_max_steps";
    return guarded && name[0] == key[0] && edit_distance(key, name) <= 2;
  });
}

Meaning petsc_meaning(const std::string& key)
{
  const std::size_t first_word = key.find('_');
  if (first_word == key.npos || !index().families.contains(std::string_view(key).substr(0, first_word))) return {};
  if (!std::ranges::all_of(key, [](char c) { return is_letter(c) || is_digit(c) || c == '_'; })) return {};
  for (std::size_t at = first_word; at != key.npos; at = key.find('_', at + 1)) {  // an inner solver's, with a prefix
    const auto found = index().fixed.find(std::string_view(key).substr(at + 1));
    if (found != index().fixed.end() && !found->second.is_calors()) return found->second;
  }
  return {.is_known = !is_slip_of_calors(key)};
}

/// `key` with calor's words for the symbols and sides that textbooks use.
std::string in_calors_words(const std::string& key)
{
  static const std::map<std::string_view, std::string_view> synonyms{
      {"k", "conductivity"}, {"rho", "density"}, {"cp", "specific_heat"}, {"q", "source"},
      {"h", "htc"},          {"dt", "ts_dt"},    {"v", "version"},        {"insulated", "flux"},
      {"left", "xmin"},      {"right", "xmax"},  {"bottom", "ymin"},      {"top", "ymax"}};
  std::string result;
  const std::vector<std::string_view> parts = split(key, '_');
  for (const std::string_view& part : parts) {
    const bool may_change = key.starts_with("bc_") || &part == &parts.back();
    result += text(result.empty() ? "" : "_", may_change && synonyms.contains(part) ? synonyms.at(part) : part);
  }
  return result;
}

}  // namespace

std::string key_of(std::string_view name) { return folded(tidy(name)); }

Meaning meaning_of(std::string_view name)
{
  const std::string key = folded(name);
  if (const auto found = index().fixed.find(key); found != index().fixed.end()) return found->second;
  for (const auto& [start, endings] : index().endings) {
    if (!key.starts_with(start)) continue;
    for (const auto& [ending, meaning] : endings)
      if (key.ends_with(ending) && key.size() > start.size() + ending.size())
        return with_subject(meaning, name, start.size(), ending.size());
  }
  for (const auto& [prefix, meaning] : index().prefixes)
    if (key.starts_with(prefix) && key.size() > prefix.size()) return with_subject(meaning, name, prefix.size(), 0);
  return petsc_meaning(key);
}

std::string nearest_option(std::string_view name)
{
  const std::string key = folded(name);
  if (std::string meant = in_calors_words(key); meant != key && meaning_of(meant).option) return meant;
  std::vector<std::string> candidates;
  for (const auto& entry : index().fixed)
    if (entry.first != key) candidates.push_back(entry.first);

  // The user's own name follows the first word; it costs nothing, so it is offered only after a likely first word.
  const std::size_t start = std::min(key.find('_'), key.size() - 1) + 1;
  const auto is_likely = [&](std::string_view prefix) {
    return edit_distance(key.substr(0, start), prefix) <= (prefix.size() > 4 ? 2 : 1) ||
           (key.size() > start && key.starts_with(prefix.substr(0, prefix.size() - 1)));
  };
  const std::string rest(start < key.size() ? name.substr(start) : "NAME");
  for (const auto& entry : index().prefixes)
    if (is_likely(entry.first) && entry.first + folded(rest) != key) candidates.push_back(entry.first + rest);
  for (const auto& [first, endings] : index().endings) {
    if (!is_likely(first)) continue;
    for (std::size_t end = std::min(rest.find('_'), rest.size());;
         end = std::min(rest.find('_', end + 1), rest.size())) {
      for (const auto& entry : endings) candidates.push_back(first + rest.substr(0, end) + entry.first);
      if (end == rest.size()) break;
    }
  }
  return nearest(key, candidates);
}

bool resembles_calors(std::string_view name)
{
  const std::string key = folded(name), likely = nearest_option(name);
  return key.starts_with("bc_") || key.starts_with("region_") ||
         (meaning_of(likely).group != Group::petsc && edit_distance(key, folded(likely)) <= (key.size() > 4 ? 2 : 1));
}

}  // namespace calor::input
