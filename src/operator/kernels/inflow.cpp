// On a large grid, rows with constant properties take a path that keeps them in registers. It goes through many rows as
// one span, fetches ahead, and stores past the cache, so that an update moves 16 bytes.
#include "operator/kernels/inflow.hpp"

#include <cstdint>

#include "grid/sweep.hpp"
#include "operator/kernels/streaming.hpp"
#include "operator/loads.hpp"

namespace calor {
namespace {

enum Line { heat_line, film_line, weight_line, free_line, first_link };
constexpr int most_even_links = 6;

/// Below this many nodes the result is better left in the cache.
constexpr std::ptrdiff_t streamed_from = 250000;

/// Returns a node's result, and adds to `inflow`. `line(n)` gives its coefficients.
template <class V, class Coefficient>
V result_of(V here, V sent, Coefficient line, double keep, double factor, V& inflow)
{
  const V net = line(heat_line) - line(film_line) * here - sent;
  inflow += line(free_line) * net + sent;
  return keep * here + factor * line(weight_line) * net;
}

struct Row {
  Row(const InflowTerms& terms, const Ghosted& temperature, int j, int k)
      : links(terms.conductances.links(j, k, temperature)),
        lines{terms.loads.row(j, k)[Loads::load], terms.loads.row(j, k)[Loads::film], terms.weights.row(j, k)[0],
              terms.free.row(j, k)[0]}
  {
    std::copy_n(links.conductance.begin(), std::min(links.count, most_even_links), &lines[first_link]);
  }

  Links<double, double> links;
  std::array<const double*, first_link + most_even_links> lines;
};

double along_row(const InflowTerms& terms, const Row& row, int length, double* result)
{
  return with_outflow(row.links, 0, row.links.count, [&](auto reg, auto outflow) {
    return for_lanes(reg, length,
                     [=, centre = row.links.centre, lines = row.lines, keep = terms.keep,
                      factor = terms.factor]<class V>(int i, V inflow) {
                       const V here = load<V>(centre + i);
                       store(result + i, result_of(
                                             here, outflow(i, here), [&](int n) { return load<V>(lines[n] + i); }, keep,
                                             factor, inflow));
                       return inflow;
                     });
  });
}

/// The same for an explicit step at free nodes whose opposite links are equal, in two thirds of the operations. Adding
/// two neighbours first rounds no more than storing the result does, and a constant field still stays as it is.
template <class V, int count>
struct ExplicitStep {
  ExplicitStep(const InflowTerms& terms, const decltype(Row::lines)& lines, int i)
      : applies(terms.keep == 1 && lines[free_line][i] == 1)
  {
    const double weight = terms.factor * lines[weight_line][i];
    heat += weight * lines[heat_line][i];
    film += weight * lines[film_line][i];
    for (int pair = 0; pair < count / 2; ++pair) {
      applies = applies && lines[first_link + 2 * pair][i] == lines[first_link + 2 * pair + 1][i];
      links[pair] += weight * lines[first_link + 2 * pair][i];
    }
  }

  template <class Neighbour>
  V operator()(V here, Neighbour neighbour) const
  {
    V change = heat - film * here;
#pragma GCC unroll 3
    for (int pair = 0; pair < count / 2; ++pair)
      change += links[pair] * (neighbour(2 * pair) + neighbour(2 * pair + 1) - 2 * here);
    return here + change;
  }

  bool applies;
  V heat{}, film{};
  std::array<V, count / 2> links{};
};

/// Equal rows, one after another in memory, whose coefficients change only at their two ends.
class Span {
public:
  /// Whether `row` can be one of a span, which then has its coefficients.
  bool take(const Row& row, int length)
  {
    if (row.lines == lines_) return is_even_;
    lines_ = row.lines;
    is_even_ = length >= 4 * widest && (row.links.count == 4 || row.links.count == 6);
    for (int n = 0; is_even_ && n < first_link + row.links.count; ++n) {
      const double* line = lines_[n];
      is_even_ = std::equal(line + rim, line + length - rim - 1, line + rim + 1);
      std::copy_n(line + length - 2 * widest, 2 * widest, seams_[n].begin());
      std::copy_n(line, 2 * widest, seams_[n].begin() + 2 * widest);
    }
    return is_even_;
  }

  double run(const InflowTerms& terms, const Row& first, int length, int rows, double* result) const
  {
    return vectorised<double>([&](auto reg) {
      return first.links.count == 6 ? run<6>(reg, terms, first.links, length, length * rows, result)
                                    : run<4>(reg, terms, first.links, length, length * rows, result);
    });
  }

private:
  static constexpr int rim = 2, widest = 8;

  template <int count, class R>
  double run(R /*register*/, const InflowTerms& terms, const Links<double, double>& links, int length, int nodes,
             double* result) const
  {
    using V = typename R::Vector;
    const auto result_at = [keep = terms.keep, factor = terms.factor]<class W>(W here, auto neighbour, auto line,
                                                                               W& inflow) {
      W sent{};
#pragma GCC unroll 6
      for (int n = 0; n < count; ++n) sent += line(first_link + n) * (here - neighbour(n));
      return result_of(here, sent, line, keep, factor, inflow);
    };
    std::array<V, first_link + count> even{};
    for (std::size_t n = 0; n < even.size(); ++n) even[n] += lines_[n][rim];

    double inflow = 0;
    V inflows{};
    const auto one_by_one = [&](int from, int to) {
      for (int i = from; i < to; ++i)
        result[i] = result_at(
            links.centre[i], [&](int n) { return links.neighbour[n][i]; }, [&](int n) { return lines_[n][i % length]; },
            inflow);
    };
    const int start = int(-reinterpret_cast<std::uintptr_t>(result) % alignment / sizeof(double));
    const int end = start + (nodes - start) / widest * widest;
    one_by_one(0, start);

    std::array<Reader<V>, count> neighbours;
#pragma GCC unroll 6
    for (int n = 0; n < count; ++n) neighbours[n].start(links.neighbour[n] + start);
    // The next span reads the next plane.
    const double *centre = links.centre, *last = links.neighbour[count - 1];
    const double* ahead = last + (count == 6 ? last - centre : 1024);
    // Each store waits a turn. The next loads lie at the same place in their page, and would otherwise wait for it.
    V pending{};
    const auto send = [&](int i, auto formula) {
      __builtin_prefetch(ahead + i, 0, 2);
      const V value = formula(load<V>(centre + i), [&](int n) { return neighbours[n].next(i - start); });
      if (i > start) stream(result + i - R::lanes, pending);
      pending = value;
    };
    const ExplicitStep<V, count> step(terms, lines_, rim);
    V middles{};
    int middle_count = 0;
    for (int i = start, seam = 0; i < end; seam += length) {
      for (const int stop = std::min(seam + rim, end); i < stop; i += R::lanes)
        send(i, [&](V here, auto neighbour) {
          return result_at(
              here, neighbour, [&](int n) { return load<V>(&seams_[n][2 * widest + i - seam]); }, inflows);
        });
      const int stop = std::min(seam + length - rim - R::lanes + 1, end);
      for (; step.applies && i < stop; i += R::lanes, middle_count += R::lanes)
        send(i, [&](V here, auto neighbour) {
          middles += here;
          return step(here, neighbour);
        });
      for (; i < stop; i += R::lanes)
        send(i, [&](V here, auto neighbour) {
          return result_at(
              here, neighbour, [&](int n) { return even[n]; }, inflows);
        });
    }
    stream(result + end - R::lanes, pending);
    inflows -= even[film_line] * middles;
    inflow += lines_[heat_line][rim] * middle_count;
    one_by_one(end, nodes);
    for (int lane = 0; lane < R::lanes; ++lane) inflow += inflows[lane];
    return inflow;
  }

  decltype(Row::lines) lines_{};
  bool is_even_ = false;
  std::array<std::array<double, 4 * widest>, first_link + most_even_links> seams_{};  ///< a row's end, then its start
};

/// How many rows from j, at most `most`, are equal and lie with all that they read one after another in memory.
int span_from(const InflowTerms& terms, const Ghosted& temperature, int j, int k, int most)
{
  const Box& core = temperature.core();
  if (terms.free.box().size() < streamed_from || !core.contains({core.low[0], j, k})) return 1;
  most = std::min(most, core.high[1] - j);
  for (const RowTable<double>* table : {&terms.loads, &terms.conductances.terms(), &terms.weights, &terms.free})
    most = table->equal_rows(j, k, most);
  return most;
}

double over_part(const Box& part, const InflowTerms& terms, const Ghosted& temperature, double* result)
{
  const Box& box = terms.conductances.box();
  const int length = box.extent(0);
  // Tiles keep the three planes of a stencil in a second-level cache.
  const int height = box.extent(2) > 1 ? std::max(13400 / length, 8) : std::max((1 << 30) / length, 1);
  Span span;
  double inflow = 0;
  for (int tile = part.low[1]; tile < part.high[1]; tile += height)
    for (int k = part.low[2], end = tile + std::min(height, part.high[1] - tile); k < part.high[2]; ++k)
      for (int j = tile, rows = 1; j < end; j += rows) {
        const Row row(terms, temperature, j, k);
        rows = span_from(terms, temperature, j, k, end - j);
        if (rows > 1 && span.take(row, length)) {
          inflow += span.run(terms, row, length, rows, result + box.row_start(j, k));
          continue;
        }
        inflow += along_row(terms, row, length, result + box.row_start(j, k));
        for (int next = j + 1; next < j + rows; ++next)
          inflow += along_row(terms, {terms, temperature, next, k}, length, result + box.row_start(next, k));
      }
  finish_streaming();
  return inflow;
}

}  // namespace

double apply_inflow(const InflowTerms& terms, const Ghosted& temperature, double* result)
{
  ThreadSum inflow;
  parallel_parts(terms.conductances.box(),
                 [&](const Box& part) { inflow.add(over_part(part, terms, temperature, result)); });
  return inflow.total();
}

}  // namespace calor
