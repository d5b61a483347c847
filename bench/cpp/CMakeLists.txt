find_package(benchmark CONFIG REQUIRED)
add_executable(core_benchmarks phases.cpp bandwidth.cpp)
target_link_libraries(core_benchmarks PRIVATE zonostl::core benchmark::benchmark_main)
