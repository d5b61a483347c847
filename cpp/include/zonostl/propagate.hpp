// Solves X' = A X + forcing for a block of vectors, and keeps only outputs of them.
//
// Each method builds a piecewise polynomial and then bounds its defect: how far it is from solving
// the equation. The growth bound turns defects into errors. See docs/bounds.md, "Propagation".
#pragma once

#include <vector>

#include "zonostl/curves.hpp"
#include "zonostl/growth.hpp"

namespace zonostl {

// Vectors, each known to within a Euclidean distance.
struct Block {
  Matrix columns;
  Vector error;
};

// A time span, from the previous one's end, with constant forcing; none if it has no columns.
// A forced span's ends may be off by a relative 2u, as when they are rounded fractions.
struct Span {
  double end;
  Block forcing;
};

enum class Method { kCheapest, kTaylor, kLadder, kChebyshev };

struct Propagation {
  const Sparse& A;
  Growth growth;
  bool symmetric;
  const Sparse& outputs;  // one a row
  double memory;          // bytes; LimitReached is thrown beyond
  Method method = Method::kCheapest;
};

// Channel c * outputs.rows() + j is output j of column c. Spans have positive length.
Curves propagate(const Propagation& problem, const Block& start, const std::vector<Span>& spans);

}  // namespace zonostl
