// Dragging, for any element that `h` describes. Pass the result of either function as the element's `use`.
// An element is set up once and then reused, so the handlers must read whatever can change from the board's state.

import { draggable, dropTargetForElements } from "../vendor/drag-and-drop.js";

const NO_PICTURE = Object.assign(document.createElement("canvas"), { width: 1, height: 1 });

/**
 * Let an element be dragged onto targets of the same `kind`. `start` and `end` are called once, and `move` with the
 * pointer's place. With `ghost` false, no picture of the element follows the pointer.
 */
export function dragSource(kind, { start, move, end, ghost = true }) {
  return (element) =>
    draggable({
      element,
      getInitialData: () => ({ kind }),
      onGenerateDragPreview: ({ nativeSetDragImage }) => ghost || nativeSetDragImage(NO_PICTURE, 0, 0),
      onDragStart: () => start(),
      onDrag: ({ location }) => move?.(location.current.input),
      // The target hears of a drop after the source does, and still needs the state that `end` clears.
      onDrop: () => queueMicrotask(end),
    });
}

/** Let an element take drops of one `kind`. It has the attribute `data-over` while one hovers over it. */
export function dropTarget(kind, drop) {
  return (element) => {
    const over = (is) => element.toggleAttribute("data-over", is);
    dropTargetForElements({
      element,
      canDrop: ({ source }) => source.data.kind === kind,
      onDragEnter: () => over(true),
      onDragLeave: () => over(false),
      onDrop() {
        over(false);
        drop();
      },
    });
  };
}
