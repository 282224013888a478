// Switches and -stop_when: the instants at which their conditions come true.
//
// A step at whose end a condition holds is taken again, shorter, until it ends just past the instant. The lengths come
// from the secant method on the condition's margin, kept inside a bracket. That needs nothing of the method but steps,
// and the state at the instant is the method's own, with its heat balanced.
#pragma once

#include "analysis/transient/stepper.hpp"

namespace calor {

/// Every function that is not const is collective.
class Events {
public:
  /// Gives the switches of `balance` the states that `carried` or their -switch_NAME_initial have, and 0 to the others.
  Events(Balance& balance, const Named<double>& carried);

  /// Turns on those others whose condition holds at the start. Returns whether there were any.
  bool start(double time, Vec temperature);
  /// Shortens the step that has just been taken, to end where a condition first comes true.
  void locate(Stepper& stepper);
  /// Acts on the conditions that hold from `time` on. Returns whether a switch has flipped, and then must be called
  /// again with the new temperatures. Throws for a switch that chatters, which is judged by `scale`, in K.
  bool act(double time, Vec temperature, double scale);

  [[nodiscard]] bool is_empty() const { return switches_.empty() && !problem_.stop_when; }
  [[nodiscard]] bool has_stopped() const { return stopped_; }
  void add_columns(Named<double>& columns) const;
  void add_carried(Named<double>& values) const;
  void add_figures(std::vector<Figure>& figures) const;

private:
  struct Condition {
    Expression truth, margin;
  };
  struct Control {
    const Switch* given;
    std::array<Condition, 2> to_leave;  ///< each state
    bool is_set = false;
    std::vector<int> sensors{};  ///< that its conditions read
    std::vector<double> flips{};
    double latest_flip = -HUGE_VAL;
    std::vector<double> readings_at_flip{};
    double swing = 0;  ///< how far its sensors have moved since then
    int idle_flips = 0;
  };
  struct Sample {
    double time = 0;
    std::vector<double> readings, margins;
    bool holds = false;  ///< any condition
  };

  [[nodiscard]] std::vector<const Condition*> awaited() const;
  [[nodiscard]] Sample judged(double time, std::vector<double> readings) const;
  [[nodiscard]] Sample measured(double time, Vec temperature) const;
  [[nodiscard]] std::optional<double> passing_instant(const Sample& end) const;
  [[nodiscard]] double state_of(const Control& control) const
  {
    return balance_.switches()[&control - switches_.data()];
  }
  void set_state(const Control& control, double state);
  [[nodiscard]] Instant just_after(const Sample& sample) const;
  void flip(Control& control, double time, double scale);

  Balance& balance_;
  const Problem& problem_;

  std::vector<Control> switches_;
  std::optional<Condition> stop_;
  std::optional<Sample> earlier_;  ///< before the last step, unless a switch has flipped since
  Sample latest_;
  double first_time_ = 0;
  bool stopped_ = false;
};

}  // namespace calor
