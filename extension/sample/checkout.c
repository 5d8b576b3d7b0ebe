/* Build with -O2 -g, set a breakpoint in price(), and press F5. */
#include "checkout.h"

/* With gcc, lines 7 to 10 share one address, and by line 11 no register holds total, tax or qty. */
NOINLINE int price(int qty, int unit) {
  int total = qty * unit;
  total += 5;
  total *= 2;
  int tax = total / 10;
  sink(tax);
  sink(1);
  return unit;
}

/* The call becomes a jump, so this function has left the stack by the time price() runs. */
NOINLINE int checkout(const struct order *order, int index) {
  int qty = order->items[index].qty;
  return price(qty, order->items[index].unit);
}

int main(int argc, char **argv) {
  struct order order = {.customer = argv[0], .items = {{2, 30}, {5, 10}}};
  int unit = checkout(&order, argc % 2);
  sink(unit);
  return 0;
}
