/* Set a breakpoint in price(), and press F5. */
#include "checkout.h"

/* At -O2, lines 7 to 10 share one address. */
NOINLINE int price(int qty, int unit) {
  int total = qty * unit;
  total += 5;
  total *= 2;
  int tax = total / 10;
  sink(tax);
  sink(1);
  return unit;
}

/* The call becomes a jump, which leaves no frame. */
NOINLINE int checkout(struct order *order, int index) {
  int qty = order->items[index].qty;
  return price(qty, order->items[index].unit);
}

int main(int argc, char **argv) {
  struct order order = {argv[0], {{2, 30}, {5, 10}}};
  int unit = checkout(&order, argc % 2);
  sink(unit);
  return 0;
}
