// Predicates at grid cells as half-spaces over the factors, and the check of multipliers.
#pragma once

#include <memory>
#include <vector>

#include "zonostl/table.hpp"

namespace zonostl {

// What a literal at cell i says of the predicate sign·y ≥ threshold.
enum class Kind {
  kPoint,  // it holds at point i
  kLeft,   // it holds somewhere in [t_i, t_{i+1}), and at the step's left end to within the pad
  kRight,  // the same, at the right end
  kMean,   // it holds all through the inside of step i, and so on average
};

struct Literal {
  int signal, sign;
  double threshold;
  Kind kind;
  // Literals with the same instant and cell read the same value of the input. Instant 0 is the
  // grid point; with -1 the input takes its most favourable value.
  int instant;
  double scale;  // margins are divided by it, which makes different signals comparable
  // Known exactly: it is false on the cells before `never`, and true on those before `always`.
  Index never = 0, always = 0;
  // For held inputs: its margin is infinite on steps where the signal's range makes it true. A pad
  // can be far wider than that range suggests, after a fast transient.
  bool settles = false;
};

struct Row {
  int literal;
  Index cell;
};

using Placements = Eigen::Matrix<Index, Eigen::Dynamic, Eigen::Dynamic>;

// The factors are, in order: the fixed ones; for each kernel, the input's mean on each step; and,
// where a predicate reads the input directly, for each instant and kernel its value in each cell.
//
// With `held`, inputs are constant on each step and pads count against a literal. That serves the
// search for counterexamples, and proves nothing.
class Factors {
 public:
  Factors(std::shared_ptr<const Grid> grid, std::vector<std::shared_ptr<const Table>> tables,
          std::vector<Literal> literals, bool held);

  Index size() const { return size_; }
  Index literal_count() const { return static_cast<Index>(literals_.size()); }
  // How many cells a literal has.
  Index cells(int literal) const;

  // Upper bounds on a literal's margin over all trajectories, for cells first, first + 1, ...
  void best_margins(int literal, Index first, Eigen::Ref<Vector> margins) const;

  // The signals at the points for one choice of factors, without the feedthrough.
  std::vector<Vector> signals_at(const Vector& factors) const;
  // Margins for that choice. Cells that no trajectory satisfies stay negative.
  void margins(int literal, Index first, const Vector& factors, const std::vector<Vector>& signals,
               Eigen::Ref<Vector> margins) const;

  // margin = offset + normal·factors, for inputs held on each step. Column j is row j's normal.
  void half_spaces(const std::vector<Row>& rows, Matrix& normals, Vector& offsets) const;
  // What to add to an offset so that its half-space holds all trajectories that satisfy the row.
  double allowance(const Row& row) const;

  // An upper bound on Σ weights_j margin_j over all trajectories; if negative, the literals cannot
  // all hold. One bound for each column of `placements`, which gives each literal's cell.
  // Among many placements, a negative bound may be less tight than it would be alone.
  // Weights that are negative or not finite give infinity.
  Vector bound(const std::vector<int>& literals, const Vector& weights,
               const Placements& placements) const;

 private:
  struct Term;

  const Literal& checked(const Row& row) const;
  Index mean_index(Index kernel, Index step) const;
  Index feed_index(const Literal& literal, Index kernel, Index cell) const;
  double offset(const Literal& literal, Index cell) const;
  double feed_spread(const Literal& literal, Index cell) const;
  double best_margin(const Literal& literal, Index cell) const;
  Vector kernel_masses(const std::vector<Term>& terms, Index kernel, Index top) const;
  double slide(const Literal& literal) const;
  double fixed_bound(const std::vector<Term>& terms) const;

  std::shared_ptr<const Grid> grid_;
  std::vector<std::shared_ptr<const Table>> tables_;
  std::vector<Literal> literals_;
  bool held_;
  Index fixed_, kernels_, size_;
  std::vector<bool> steady_;  // for each kernel, whether its radius never changes
};

}  // namespace zonostl
