file(GLOB test_sources CONFIGURE_DEPENDS *.cpp)
add_executable(core_tests ${test_sources})
set_target_properties(core_tests PROPERTIES ${unity})
# Optimising the tests themselves takes far longer than running them.
target_compile_options(core_tests PRIVATE $<$<AND:$<CONFIG:Release>,$<NOT:$<BOOL:${MSVC}>>>:-O1>)
target_link_libraries(core_tests PRIVATE zonostl::core)
add_test(NAME core COMMAND core_tests)
