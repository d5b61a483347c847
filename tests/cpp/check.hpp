// A few lines of test harness, so that the build downloads nothing.
#pragma once

#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace check {

inline std::vector<std::pair<const char*, void (*)()>>& registry() {
  static std::vector<std::pair<const char*, void (*)()>> tests;
  return tests;
}

inline void require(bool holds, const char* text, const char* file, int line) {
  if (!holds) throw std::logic_error(std::string(file) + ":" + std::to_string(line) + ": " + text);
}

template <class Error, class Action>
bool throws(Action action) {
  try {
    action();
  } catch (const Error&) {
    return true;
  }
  return false;
}

}  // namespace check

#define TEST(name)                                                                           \
  static void name();                                                                        \
  static const bool name##_registered = (check::registry().emplace_back(#name, name), true); \
  static void name()

#define CHECK(...) check::require((__VA_ARGS__), #__VA_ARGS__, __FILE__, __LINE__)
