// Reads numbers with rapidjson, roughly and then in full precision.
#include <rapidjson/document.h>

int main() {
  using namespace rapidjson;
  const char *text =
      "[1, -22, 3333, 44444444, 5555555555, -9007199254740993123, 1.5, 2.25e-7, 123456.789e20, 0.000001234,"
      " 1.7976931348623157e308, 4.9e-324, 0.1234567890123456789012345]";
  Document rough, exact;
  rough.Parse(text);
  exact.Parse<kParseFullPrecisionFlag | kParseValidateEncodingFlag | kParseIterativeFlag>(text);
  return rough.Size() != exact.Size();
}
