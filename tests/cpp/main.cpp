#include <cstdio>

#include "check.hpp"

int main() {
  int passed = 0, failed = 0;
  for (const auto& [name, test] : check::registry()) {
    try {
      test();
      ++passed;
    } catch (const std::exception& error) {
      std::printf("FAILED %s: %s\n", name, error.what());
      ++failed;
    }
  }
  std::printf("%d passed, %d failed\n", passed, failed);
  return failed == 0 ? 0 : 1;
}
