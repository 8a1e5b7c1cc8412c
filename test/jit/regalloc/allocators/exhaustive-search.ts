/** The least cost over one choice for each item. `clash` rules out a pair of choices. */
export function leastOver(choicesByItem, clash, costOf) {
  const picked = [];
  const extend = (item) => {
    if (item === choicesByItem.length) return costOf(picked);
    let least = Infinity;
    for (const choice of choicesByItem[item]) {
      picked[item] = choice;
      if (picked.slice(0, item).some((other, earlier) => clash(earlier, other, item, choice))) continue;
      least = Math.min(least, extend(item + 1));
    }
    return least;
  };
  return extend(0);
}
